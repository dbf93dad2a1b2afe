#include "cosmic_variance.hpp"

#include <algorithm>
#include <cmath>

#include "distributions.hpp"

namespace spinlens::validate {
namespace {

/// Lensing couples the modes of a band, so that it scatters as if it had fewer. That is strongest
/// in EB, where each pair of E modes enters twice.
constexpr double kLensedVariance = 1.5;
constexpr double kParityVariance = 3;
/// The modes that a weight leaves are not all equal, and near a grid's limit they overlap.
constexpr double kWeightedVariance = 1.5;

/// The number of equal modes whose power scatters as much as a sum with the weights l^exponent C_l.
/// At each l, it is the lesser of that for the multipoles up to l and that for all of them.
std::vector<double> effective_modes(const std::vector<double>& cl, int exponent, int lmax) {
  std::vector<double> modes(std::max<std::size_t>(cl.size(), lmax + 1));
  double sum = 0;
  double squares = 0;
  for (int l = 2; l < std::ssize(modes); ++l) {
    const double power = l < std::ssize(cl) ? std::pow(l + 0.5, exponent) * cl[l] : 0;
    sum += (2 * l + 1) * power;
    squares += (2 * l + 1) * power * power;
    modes[l] = squares > 0 ? sum * sum / squares : INFINITY;
  }
  const double all = modes.back();
  modes.resize(lmax + 1);
  for (double& count : modes) count = std::min(count, all);
  return modes;
}

Range power_range(double modes, double sigmas) {
  if (modes == 0 || std::isinf(modes)) return {1, 1};
  return {chi_squared_ratio(modes, -sigmas), chi_squared_ratio(modes, sigmas)};
}

}  // namespace

std::vector<double> count_cmb_modes(const Spectra& unlensed, int lmax) {
  std::vector<double> modes = effective_modes(unlensed.tt, 2, lmax);
  const std::vector<double> of_e = effective_modes(unlensed.ee, 2, lmax);
  for (int l = 0; l <= lmax; ++l) modes[l] = std::min(modes[l], of_e[l]);
  return modes;
}

std::vector<double> count_lens_modes(const Spectra& unlensed, int lmax) {
  return effective_modes(unlensed.pp, 4, lmax);
}

CosmicVariance::CosmicVariance(const Hypothesis& h, const Band& band)
    : is_power_(h.is_power()), tolerance_(band.tolerance) {
  for (int l = band.lmin; l <= band.lmax; ++l) {
    if (!(h.scale[l] > 0)) continue;
    const double count = 2 * l + 1;
    const double effect = (h.theory[l] - h.unlensed[l]) / h.scale[l];
    modes_ += count;
    theory_ += count * h.theory[l] / h.scale[l];
    square_ += count * std::pow(h.theory[l] / h.scale[l], 2);
    (effect > 0 ? gain_ : loss_) += count * std::abs(effect);
    if (!h.leakage.empty()) leakage_ += count * h.leakage[l] / h.scale[l];
  }
  for (double* sum : {&theory_, &square_, &gain_, &loss_, &leakage_}) *sum /= modes_;
  const double share = h.observed ? h.observed->sky_fraction : 1;
  if (h.observed) modes_ *= share * h.observed->maps / kWeightedVariance;
  if (h.cmb_modes.empty()) return;
  const bool is_odd = h.spectrum == Spectrum::eb || h.spectrum == Spectrum::tb;
  modes_ /= is_odd ? kParityVariance : kLensedVariance;
  cmb_modes_ = std::max(share * h.cmb_modes[band.lmax], 1.0);
  lens_modes_ = std::max(share * h.lens_modes[band.lmax], 1.0);
}

Range CosmicVariance::lensing_factor(double skies, double sigmas) const {
  const Range cmb = power_range(skies * cmb_modes_, sigmas);
  const Range lens = power_range(skies * lens_modes_, sigmas);
  return {cmb.low * lens.low, cmb.high * lens.high};
}

Range CosmicVariance::residual(double skies, double sigmas) const {
  const Range factor = lensing_factor(skies, sigmas);
  const Range leak = power_range(leakage_ > 0 ? skies : 0, sigmas);
  const double rise = gain_ * (factor.high - 1) + loss_ * (1 - factor.low) +
                      leakage_ * (leak.high - 1) + tolerance_;
  // What leaks into a cross spectrum may have either sign.
  const double fall = gain_ * (1 - factor.low) + loss_ * (factor.high - 1) +
                      leakage_ * (is_power_ ? 1 - leak.low : leak.high - 1);
  const double modes = skies * modes_;
  if (is_power_) {
    const Range own = power_range(modes, sigmas);
    // The tolerance shrinks with the power, so that a band of nothing is always outside.
    const double least =
        theory_ > 0 ? own.low * std::max(theory_ - fall, 0.0) * (1 - tolerance_) : 0;
    return {least > 0 ? least - theory_ : -theory_ - tolerance_,
            own.high * (theory_ + rise) - theory_};
  }
  // Laurent and Massart's bound on a sum of products of Gaussians.
  const double chance = std::sqrt(factor.high) *
                        (sigmas * std::sqrt((1 + square_) / modes) + sigmas * sigmas / modes);
  return {-chance - fall - tolerance_, chance + rise};
}

double CosmicVariance::tail_factor(double sigmas) const {
  return std::sqrt(power_range(modes_, sigmas).high * lensing_factor(1, sigmas).high);
}

}  // namespace spinlens::validate
