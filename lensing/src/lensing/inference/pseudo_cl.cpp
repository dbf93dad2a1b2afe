#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/core/finite.hpp>
#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/parallel.hpp>
#include <spinlens/core/transform.hpp>
#include <spinlens/lensing/pseudo_cl.hpp>

#include "core/transforms/checks.hpp"

namespace spinlens {
namespace {

const TransformOptions kPseudoAnalysis{.epsilon = 1e-11, .iterations = 3};

int checked_lmax(View2<double> cl, const Geometry& grid, std::span<const double> weight,
                 const Execution& execution) {
  if (cl.rows() != 6 || cl.columns() == 0 || cl.columns() > kMaxBandLimit + 1) {
    throw std::invalid_argument("the result must have six rows, from l = 0 to a band limit");
  }
  check_map_size(weight.size(), 1, grid);
  check_finite(weight, "the weight", execution);
  const auto lmax = static_cast<int>(cl.columns()) - 1;
  check_analysis_grid(grid, lmax);
  return lmax;
}

Teb<Alm> weighted_coefficients(View2<const double> maps, std::span<const double> weight,
                               const Transform& transform, const Execution& execution) {
  if (maps.rows() < 1 || maps.rows() > 3 || maps.columns() != std::ssize(weight)) {
    throw std::invalid_argument(fmt::format(
        "there are {} maps of {} pixels, but there must be T, or Q and U, or T, Q and U, of {}",
        maps.rows(), maps.columns(), weight.size()));
  }
  Buffer<double> memory(maps.rows() * maps.columns());
  const View2<double> weighted(memory, maps.rows());
  for (std::int64_t c = 0; c < maps.rows(); ++c) {
    // UNSEEN stays as it is, so that the analysis refuses it.
    std::ranges::transform(maps[c], weight, weighted[c].begin(), [](double value, double factor) {
      return factor == 0 ? 0 : is_unseen(value) ? value : factor * value;
    });
  }
  Teb<Alm> teb;
  std::vector<RealField<AlmRef>> fields;
  if (maps.rows() != 2) fields.push_back({0, teb.t = Alm(transform.lmax())});
  if (maps.rows() != 1)
    fields.push_back({2, teb.e = Alm(transform.lmax()), teb.b = Alm(transform.lmax())});
  transform.map2alm(weighted, fields, execution);
  return teb;
}

}  // namespace

void cross_spectra(const Teb<AlmView>& first, const Teb<AlmView>& second, View2<double> cl,
                   const Execution& execution) {
  const std::array a{first.t, first.e, first.b, first.t, first.e, first.t};
  const std::array b{second.t, second.e, second.b, second.e, second.b, second.b};
  for (int row = 0; row < 6; ++row) cross_spectrum(a[row], b[row], cl[row], execution);
}

void pseudo_cl(View2<const double> maps, const Geometry& grid, std::span<const double> weight,
               View2<double> cl, View2<const double> other_maps, const Execution& execution) {
  const Transform transform(checked_lmax(cl, grid, weight, execution), grid, kPseudoAnalysis);
  const double half = other_maps.rows() == 0 ? 1 : 0.5;
  const Teb<Alm> first = weighted_coefficients(maps, weight, transform, stage(execution, 0, half));
  Teb<Alm> second;
  if (half < 1)
    second = weighted_coefficients(other_maps, weight, transform, stage(execution, half, 1));
  cross_spectra(first, half < 1 ? second : first, cl, stage(execution, 1, 1));
}

void expected_pseudo_cl(View2<const double> cl, const Geometry& grid,
                        std::span<const double> weight, View2<double> expected,
                        const Execution& execution) {
  const std::int64_t needed = checked_lmax(expected, grid, weight, execution) + cl.columns();
  const auto reach =
      static_cast<int>(std::min<std::int64_t>(needed, highest_analysed_degree(grid)));
  Alm alm(reach);
  map2alm(View2(weight, 1), grid, {{0, alm}}, kPseudoAnalysis, stage(execution, 0, 0.7));
  std::vector<double> weight_cl(reach + 1);
  cross_spectrum(alm, alm, weight_cl, stage(execution, 0.7, 0.7));
  couple_spectra(cl, weight_cl, expected, stage(execution, 0.7, 1));
}

}  // namespace spinlens
