#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <vector>

#include <spinlens/core/parallel.hpp>
#include <spinlens/lensing/theory.hpp>

#include "lensing/theory/correlations.hpp"

namespace spinlens {
namespace {

using theory::kCorrelations;

/// The angles are summed in this many fixed groups, so that threads do not change the rounding.
constexpr int kAngleGroups = 64;

using CorrelationSpectra = std::array<std::vector<double>, kCorrelations>;

void check_theory_input(const Spectra& cl, int lmax) {
  if (lmax < 0) {
    throw std::invalid_argument(fmt::format("lensed spectra need lmax >= 0, not {}", lmax));
  }
  const std::array<std::pair<const char*, const std::vector<double>*>, 7> columns{{
      {"TT", &cl.tt},
      {"EE", &cl.ee},
      {"BB", &cl.bb},
      {"TE", &cl.te},
      {"PP", &cl.pp},
      {"TP", &cl.tp},
      {"EP", &cl.ep},
  }};
  for (const auto& [name, values] : columns) {
    if (values->size() != cl.tt.size()) {
      throw std::invalid_argument(
          fmt::format("{} has {} multipoles, but TT has {}", name, values->size(), cl.tt.size()));
    }
    for (std::size_t l = 0; l < values->size(); ++l) {
      if (!std::isfinite((*values)[l])) {
        throw std::invalid_argument(fmt::format("{} is not finite at l = {}", name, l));
      }
    }
  }
}

/// The transforms, up to lmax, of what lensing adds to the correlation functions.
CorrelationSpectra lensing_change(const Spectra& unlensed, int lmax,
                                  const theory::Expansion& expansion, const Execution& execution) {
  using theory::kAngles;
  // At first order the integrand is a polynomial of degree 2 L + lmax. Each further order adds the
  // few hundred multipoles where the deflection has its power.
  const int band_limit = unlensed.lmax();
  const int blocks = (band_limit + lmax / 2 + std::min(band_limit / 2, 400) + 16) / kAngles;
  const theory::AngleQuadrature quadrature(blocks);
  const theory::CorrelationChange change_at(unlensed, expansion);
  std::vector<theory::WignerD> kernels;
  kernels.reserve(kCorrelations);
  std::vector<double> turns;  // 2 pi, with the sign of each kernel
  for (const auto& [a, b] : theory::kCorrelationSpins) {
    const theory::WignerIndices indices(a + expansion.ladder, b);
    kernels.emplace_back(indices.m, indices.n, lmax);
    turns.push_back(indices.sign * 2 * std::numbers::pi);
  }

  CorrelationSpectra total;
  total.fill(std::vector<double>(lmax + 1));
  const int groups = std::min(blocks, kAngleGroups);
  std::vector<CorrelationSpectra> partial(groups, total);
  parallel_for(groups, execution, [&](std::int64_t group, int) {
    std::vector<theory::PerAngle> scratch;
    for (int index = static_cast<int>(group); index < blocks; index += groups) {
      poll_cancellation();
      const auto block = quadrature.block(index);
      auto change = change_at(block.cos_beta, scratch);
      for (int c = 0; c < kCorrelations; ++c) {
        for (int i = 0; i < kAngles; ++i) change[c][i] *= turns[c] * block.weight[i];
        kernels[c].sweep(block.cos_beta, lmax, [&](int l, const theory::PerAngle& d) {
          double sum = 0;
          for (int i = 0; i < kAngles; ++i) sum += change[c][i] * d[i];
          partial[group][c][l] += sum;
        });
      }
    }
  });
  for (const CorrelationSpectra& part : partial) {
    for (int c = 0; c < kCorrelations; ++c) {
      for (int l = 0; l <= lmax; ++l) total[c][l] += part[c][l];
    }
  }
  return total;
}

}  // namespace

Spectra theory::lensed_spectra(const Spectra& unlensed, int lmax, const Expansion& expansion,
                               const Execution& execution) {
  check_theory_input(unlensed, lmax);
  Spectra lensed = unlensed;
  lensed.resize(lmax);
  if (expansion.curl.empty() &&
      std::all_of(unlensed.pp.begin(), unlensed.pp.end(), [](double cl) { return cl == 0; })) {
    return lensed;
  }
  const CorrelationSpectra change = lensing_change(unlensed, lmax, expansion, execution);
  for (int l = 0; l <= lmax; ++l) {
    const auto change_of = [&](Correlation c) {
      const int spin = kCorrelationSpins[c][0];
      const double factor = ladder_factor(l, spin, spin + expansion.ladder);
      return factor > 0 ? change[c][l] / factor : 0;
    };
    lensed.tt[l] += change_of(kTemperature);
    lensed.ee[l] += (change_of(kPlus) + change_of(kMinus)) / 2;
    lensed.bb[l] += (change_of(kPlus) - change_of(kMinus)) / 2;
    lensed.te[l] += change_of(kCross);
  }
  return lensed;
}

Spectra lensed_spectra(const Spectra& unlensed, int lmax, const Execution& execution) {
  return theory::lensed_spectra(unlensed, lmax, theory::Expansion{}, execution);
}

}  // namespace spinlens
