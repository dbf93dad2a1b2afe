#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <vector>

#include <spinlens/lensing/theory.hpp>

#include "lensing/theory/series.hpp"
#include "lensing/theory/wigner.hpp"

namespace spinlens::theory {
namespace {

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

/// exp(-l (l + 1) sigma^2 / 2) - 1 for each l. Products of such differences keep every digit of a
/// weak damping, where products of the exponentials would not.
std::vector<PerAngle> damping_by_degree(const PerAngle& sigma_squared, int lmax) {
  std::vector<PerAngle> damping(lmax + 1);
  PerAngle unit;
  for (int i = 0; i < kAngles; ++i) unit[i] = std::expm1(-sigma_squared[i]);
  PerAngle ratio{};
  PerAngle value{};
  for (PerAngle& entry : damping) {
    entry = value;
    for (int i = 0; i < kAngles; ++i) {
      ratio[i] += unit[i] * (1 + ratio[i]);
      value[i] += ratio[i] * (1 + value[i]);
    }
  }
  return damping;
}

std::vector<double> with_curl(std::vector<double> pp, const std::vector<double>& curl,
                              double sign) {
  for (std::size_t l = 0; l < curl.size(); ++l) pp.at(l) += sign * curl[l];
  return pp;
}

/// The correlation of the deflection with a derivative of a field, given their cross spectrum.
class DeflectionCorrelation {
 public:
  DeflectionCorrelation(std::vector<double> cl, int field_spin, int m, int n)
      : d_(m, n, static_cast<int>(cl.size()) - 1), terms_(std::move(cl)) {
    for (int l = 0; l <= d_.lmax(); ++l) {
      terms_[l] *= mode_density(l) * ladder_factor(l, 0, 1) * ladder_factor(l, field_spin, m);
    }
  }

  PerAngle operator()(const PerAngle& cos_beta) const {
    PerAngle sum{};
    d_.sweep(cos_beta, [&](int l, const PerAngle& d) {
      for (int i = 0; i < kAngles; ++i) sum[i] += terms_[l] * d[i];
    });
    return sum;
  }

  /// The value at beta = 0, for m = n.
  [[nodiscard]] double variance() const {
    return std::accumulate(terms_.begin(), terms_.end(), 0.0);
  }

 private:
  WignerD d_;
  std::vector<double> terms_;
};

/// What lensing adds to the correlation functions. Threads may share one.
class CorrelationChange {
 public:
  CorrelationChange(const Spectra& unlensed, const Expansion& expansion)
      : lmax_(unlensed.lmax()),
        exact_at_low_l_(expansion.exact_at_low_l),
        cgl_(with_curl(unlensed.pp, expansion.curl, 1), 0, 1, 1),
        cgl2_(with_curl(unlensed.pp, expansion.curl, -1), 0, 1, -1),
        terms_(series_terms(unlensed, expansion)) {
    for (const SeriesTerm& term : terms_) functions_.emplace_back(term.m, term.n, lmax_);
    if (!exact_at_low_l_ || expansion.spin != 2) return;
    for (const int n : {1, -1}) {
      with_raised_p_.emplace_back(unlensed.ep, 2, 3, n);
      with_lowered_p_.emplace_back(unlensed.ep, 2, 1, n);
      with_t_.emplace_back(unlensed.tp, 0, 1, n);
    }
  }

  std::vector<PerAngle> operator()(const PerAngle& cos_beta) const {
    const double variance = cgl_.variance();
    const PerAngle cgl = cgl_(cos_beta);
    const PerAngle cgl2 = cgl2_(cos_beta);
    PerAngle sigma_squared;
    for (int i = 0; i < kAngles; ++i) sigma_squared[i] = variance - cgl[i];
    const std::vector<PerAngle> damping = damping_by_degree(sigma_squared, lmax_);

    std::vector<PerAngle> change(kCorrelations);
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      const SeriesTerm& term = terms_[t];
      // Each l is weighted by scale * damping + offset. The leading term leaves out the unlensed 1,
      // and a field of spin s is damped as if l (l + 1) were smaller by s^2.
      const bool leading = term.cgl_power + term.cgl2_power == 0;
      const double spin_part = exact_at_low_l_ ? (term.m * term.m + term.n * term.n) / 4.0 : 0;
      PerAngle scale;
      PerAngle offset;
      for (int i = 0; i < kAngles; ++i) {
        offset[i] = leading ? std::expm1(spin_part * sigma_squared[i])
                            : std::pow(cgl[i], term.cgl_power) * std::pow(cgl2[i], term.cgl2_power);
        scale[i] = leading ? 1 + offset[i] : offset[i];
      }
      PerAngle sum{};
      functions_[t].sweep(cos_beta, [&](int l, const PerAngle& d) {
        const double coefficient = term.coefficients[l];
        for (int i = 0; i < kAngles; ++i) {
          sum[i] += coefficient * d[i] * (scale[i] * damping[l][i] + offset[i]);
        }
      });
      for (int i = 0; i < kAngles; ++i) change[term.target][i] += sum[i];
    }
    if (!with_t_.empty()) add_correlated_part(cos_beta, change);
    return change;
  }

 private:
  // At first order X changes by d.grad X. This pairs d at each point with grad X at the other.
  void add_correlated_part(const PerAngle& cos_beta, std::vector<PerAngle>& change) const {
    const PerAngle up_same = with_raised_p_[0](cos_beta);
    const PerAngle up_opposite = with_raised_p_[1](cos_beta);
    const PerAngle down_same = with_lowered_p_[0](cos_beta);
    const PerAngle down_opposite = with_lowered_p_[1](cos_beta);
    const PerAngle t_same = with_t_[0](cos_beta);
    const PerAngle t_opposite = with_t_[1](cos_beta);
    for (int i = 0; i < kAngles; ++i) {
      change[kTemperature][i] += (t_same[i] * t_same[i] + t_opposite[i] * t_opposite[i]) / 2;
      change[kCross][i] += (up_same[i] + down_opposite[i]) * t_same[i] / 4 +
                           (up_opposite[i] + down_same[i]) * t_opposite[i] / 4;
      change[kPlus][i] += (up_opposite[i] * up_opposite[i] + down_same[i] * down_same[i]) / 4 +
                          up_same[i] * down_opposite[i] / 2;
      change[kMinus][i] += (up_same[i] * up_same[i] + down_opposite[i] * down_opposite[i]) / 4 +
                           up_opposite[i] * down_same[i] / 2;
    }
  }

  int lmax_;
  bool exact_at_low_l_;
  DeflectionCorrelation cgl_, cgl2_;
  /// With the gradients of P and of T, each for n = 1 and n = -1.
  std::vector<DeflectionCorrelation> with_raised_p_, with_lowered_p_, with_t_;
  std::vector<SeriesTerm> terms_;
  std::vector<WignerD> functions_;
};

}  // namespace

Spectra lensed_spectra(const Spectra& unlensed, int lmax, const Expansion& expansion,
                       const Execution& execution) {
  check_theory_input(unlensed, lmax);
  Spectra lensed = unlensed;
  lensed.resize(lmax);
  if (expansion.curl.empty() &&
      std::all_of(unlensed.pp.begin(), unlensed.pp.end(), [](double cl) { return cl == 0; })) {
    return lensed;
  }
  // At first order the integrand is a polynomial of degree 2 L + lmax. Each further order adds the
  // few hundred multipoles where the deflection has its power.
  const int band_limit = unlensed.lmax();
  const int blocks = (band_limit + lmax / 2 + std::min(band_limit / 2, 400) + 16) / kAngles;
  std::vector<WignerD> kernels;
  kernels.reserve(kCorrelations);
  const auto spins = correlation_spins(expansion.spin);
  for (const auto& [a, b] : spins) kernels.emplace_back(a + expansion.ladder, b, lmax);
  const auto change =
      wigner_transforms(CorrelationChange(unlensed, expansion), kernels, blocks, execution);
  for (int l = 0; l <= lmax; ++l) {
    const auto change_of = [&](Correlation c) {
      const int spin = spins[c][0];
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

}  // namespace spinlens::theory

spinlens::Spectra spinlens::lensed_spectra(const Spectra& unlensed, int lmax,
                                           const Execution& execution) {
  return theory::lensed_spectra(unlensed, lmax, theory::Expansion{}, execution);
}
