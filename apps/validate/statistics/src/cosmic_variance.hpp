#pragma once

#include <vector>

#include <spinlens/lensing/spectra.hpp>

#include "validate/comparison.hpp"

/// How far chance can take the band powers of a right sky.
namespace spinlens::validate {

/// Hypothesis::cmb_modes and lens_modes, up to `lmax`, for skies with these unlensed spectra.
std::vector<double> count_cmb_modes(const Spectra& unlensed, int lmax);
std::vector<double> count_lens_modes(const Spectra& unlensed, int lmax);

struct Range {
  double low = 0, high = 0;

  /// False for a value that is not a number.
  [[nodiscard]] bool holds(double value) const { return value >= low && value <= high; }
  /// The end that lies on the value's side of zero.
  [[nodiscard]] double end_towards(double value) const { return value < 0 ? low : high; }
};

/// A band of a Gaussian field follows chi-squared. Lensing's share of it is also proportional to
/// the power of the CMB's gradient and to that of the shear, which follow their own. Each range
/// takes all three to their extremes at once, so it errs outwards.
///
/// `sigmas` is the Gaussian quantile of the chance to lie beyond one end.
class CosmicVariance {
 public:
  CosmicVariance(const Hypothesis& hypothesis, const Band& band);

  /// Of the plain residual, averaged over so many independent skies. It includes the tolerance.
  [[nodiscard]] Range residual(double skies, double sigmas) const;
  /// Of the factor by which the CMB and phi change what lensing does to them.
  [[nodiscard]] Range lensing_factor(double skies, double sigmas) const;
  /// How much further than a Gaussian's the tails of one sky's paired estimate may reach.
  [[nodiscard]] double tail_factor(double sigmas) const;

 private:
  bool is_power_;
  double tolerance_;
  /// The band's own modes, less a margin if it is lensed. The other two are 0 if it is not.
  double modes_ = 0, cmb_modes_ = 0, lens_modes_ = 0;
  /// Means over the band, relative to its scale: of the theory, of its square, and of what lensing
  /// adds and takes away.
  double theory_ = 0, square_ = 0, gain_ = 0, loss_ = 0;
  /// The same of Hypothesis::leakage, which counts as a single mode.
  double leakage_ = 0;
};

}  // namespace spinlens::validate
