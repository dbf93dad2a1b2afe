#include "lensing/theory/correlations.hpp"

#include <cmath>
#include <numeric>

namespace spinlens::theory {
namespace {

/// exp(-l (l + 1) sigma^2 / 2) - 1 for each l. Products of such differences keep every digit of a
/// weak damping, where products of the exponentials would not.
void fill_damping(const PerAngle& sigma_squared, std::vector<PerAngle>& damping) {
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
}

std::vector<double> with_curl(std::vector<double> pp, const std::vector<double>& curl,
                              double sign) {
  for (std::size_t l = 0; l < curl.size(); ++l) pp.at(l) += sign * curl[l];
  return pp;
}

}  // namespace

PerAngle CorrelationChange::Sum::operator()(const PerAngle& cos_beta) const {
  PerAngle sum{};
  d.sweep(cos_beta, static_cast<int>(coefficients.size()) - 1, [&](int l, const PerAngle& values) {
    for (int i = 0; i < kAngles; ++i) sum[i] += coefficients[l] * values[i];
  });
  return sum;
}

CorrelationChange::Sum CorrelationChange::deflection_sum(const std::vector<double>& cl,
                                                         int field_spin, int m, int n) {
  const int lmax = static_cast<int>(cl.size()) - 1;
  Sum sum{WignerD(m, n, lmax), cl};
  for (int l = 0; l <= lmax; ++l) {
    sum.coefficients[l] *=
        mode_density(l) * ladder_factor(l, 0, 1) * ladder_factor(l, field_spin, m);
  }
  return sum;
}

CorrelationChange::CorrelationChange(const Spectra& unlensed, const Expansion& expansion)
    : lmax_(unlensed.lmax()),
      exact_at_low_l_(expansion.exact_at_low_l),
      cgl_(deflection_sum(with_curl(unlensed.pp, expansion.curl, 1), 0, 1, 1)),
      cgl2_(deflection_sum(with_curl(unlensed.pp, expansion.curl, -1), 0, 1, -1)),
      terms_(series_terms(unlensed, expansion)) {
  for (const SeriesTerm& term : terms_) term_functions_.emplace_back(term.m, term.n, lmax_);
  if (!exact_at_low_l_) return;
  for (const int m : {3, 1}) {
    for (const int n : {1, -1}) deflection_with_p_.push_back(deflection_sum(unlensed.ep, 2, m, n));
  }
  for (const int n : {1, -1}) deflection_with_t_.push_back(deflection_sum(unlensed.tp, 0, 1, n));
}

void CorrelationChange::add_correlated_part(const PerAngle& cos_beta, Values& change) const {
  // At first order X changes by d.grad X. This pairs d at each point with grad X at the other.
  const PerAngle up_same = deflection_with_p_[0](cos_beta);
  const PerAngle up_opposite = deflection_with_p_[1](cos_beta);
  const PerAngle down_same = deflection_with_p_[2](cos_beta);
  const PerAngle down_opposite = deflection_with_p_[3](cos_beta);
  const PerAngle t_same = deflection_with_t_[0](cos_beta);
  const PerAngle t_opposite = deflection_with_t_[1](cos_beta);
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

CorrelationChange::Values CorrelationChange::operator()(const PerAngle& cos_beta,
                                                        std::vector<PerAngle>& scratch) const {
  const double variance = std::accumulate(cgl_.coefficients.begin(), cgl_.coefficients.end(), 0.0);
  const PerAngle cgl = cgl_(cos_beta);
  const PerAngle cgl2 = cgl2_(cos_beta);
  PerAngle sigma_squared;
  for (int i = 0; i < kAngles; ++i) sigma_squared[i] = variance - cgl[i];
  scratch.resize(lmax_ + 1);
  fill_damping(sigma_squared, scratch);

  Values change{};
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
    term_functions_[t].sweep(cos_beta, lmax_, [&](int l, const PerAngle& d) {
      const double coefficient = term.coefficients[l];
      const PerAngle& damping = scratch[l];
      for (int i = 0; i < kAngles; ++i) {
        sum[i] += coefficient * d[i] * (scale[i] * damping[i] + offset[i]);
      }
    });
    for (int i = 0; i < kAngles; ++i) change[term.target][i] += sum[i];
  }
  if (exact_at_low_l_) add_correlated_part(cos_beta, change);
  return change;
}

}  // namespace spinlens::theory
