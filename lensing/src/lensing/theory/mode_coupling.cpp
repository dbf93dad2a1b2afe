// A weight multiplies the sky's correlation functions by its own, so no coupling matrix is needed.

#include <algorithm>
#include <stdexcept>

#include <spinlens/core/finite.hpp>
#include <spinlens/lensing/pseudo_cl.hpp>

#include "lensing/theory/series.hpp"
#include "lensing/theory/wigner.hpp"

namespace spinlens {
namespace {

using theory::PerAngle;
using theory::WignerD;

// The spins of the correlation functions whose spectra are TT, EE + BB, EE - BB, TE, EB and TB.
constexpr std::array<std::array<int, 2>, 6> kCorrelationSpins{
    {{0, 0}, {2, 2}, {2, -2}, {2, 0}, {2, -2}, {2, 0}}};

PerAngle correlation_at(const PerAngle& cos_beta, const WignerD& kernel,
                        std::span<const double> cl) {
  PerAngle sum{};
  kernel.sweep(cos_beta, [&](int l, const PerAngle& d) {
    const double amplitude = theory::mode_density(l) * cl[l];
    for (int i = 0; i < theory::kAngles; ++i) sum[i] += amplitude * d[i];
  });
  return sum;
}

}  // namespace

void couple_spectra(View2<const double> cl, std::span<const double> weight_cl,
                    View2<double> expected, const Execution& execution) {
  if (cl.rows() != 6 || expected.rows() != 6 || cl.columns() == 0 || expected.columns() == 0 ||
      weight_cl.empty()) {
    throw std::invalid_argument("spectra must have six rows, and none may be empty");
  }
  const auto lmax = static_cast<int>(expected.columns()) - 1;
  // The three degrees of a coupling form a triangle.
  const auto sky_end =
      static_cast<int>(std::min(cl.columns() - 1, lmax + std::ssize(weight_cl) - 1));
  const int weight_end = std::min(static_cast<int>(weight_cl.size()) - 1, lmax + sky_end);

  std::vector<std::vector<double>> spectra;
  for (int row = 0; row < 6; ++row) {
    spectra.emplace_back(cl[row].begin(), cl[row].begin() + sky_end + 1);
    check_finite<double>(spectra.back(), "the spectra", execution);
    std::ranges::fill(expected[row], 0.0);
  }
  for (int l = 0; l <= sky_end; ++l) {
    spectra[1][l] = cl[1][l] + cl[2][l];
    spectra[2][l] = cl[1][l] - cl[2][l];
  }
  std::vector<int> rows;
  std::vector<WignerD> of_sky, of_result;
  for (int row = 0; row < 6; ++row) {
    if (std::ranges::count(spectra[row], 0.0) == sky_end + 1) continue;
    rows.push_back(row);
    of_sky.emplace_back(kCorrelationSpins[row][0], kCorrelationSpins[row][1], sky_end);
    of_result.emplace_back(kCorrelationSpins[row][0], kCorrelationSpins[row][1], lmax);
  }
  const WignerD of_weight(0, 0, weight_end);
  const auto products = [&](const PerAngle& cos_beta) {
    const PerAngle weight = correlation_at(cos_beta, of_weight, weight_cl);
    std::vector<PerAngle> values;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      PerAngle& xi = values.emplace_back(correlation_at(cos_beta, of_sky[k], spectra[rows[k]]));
      for (int i = 0; i < theory::kAngles; ++i) xi[i] *= weight[i];
    }
    return values;
  };
  const int blocks = (lmax + sky_end + weight_end) / (2 * theory::kAngles) + 1;
  const auto coupled = theory::wigner_transforms(products, of_result, blocks, execution);
  for (std::size_t k = 0; k < rows.size(); ++k)
    std::ranges::copy(coupled[k], expected[rows[k]].begin());
  for (int l = 0; l <= lmax; ++l) {
    const double sum = expected[1][l], difference = expected[2][l];
    expected[1][l] = (sum + difference) / 2;
    expected[2][l] = (sum - difference) / 2;
  }
}

}  // namespace spinlens
