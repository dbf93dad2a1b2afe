#pragma once

#include <algorithm>
#include <cmath>

#include <spinlens/lensing/lens.hpp>

// How the operators share out their epsilon. Each pass takes a tenth of what its tables are given.
namespace spinlens {

/// For interpolating the fields that are lensed. What is left goes to the deflection, or to the
/// transforms of a Deflection's lensed fields.
inline constexpr double kStencilShare = 0.7;
/// For each stage that follows lensing: the quadrature of the lensed coefficients, the Jacobian and
/// the synthesis of observed maps.
inline constexpr double kLaterStageShare = 0.1;

/// The accuracy of d that goes with such a stencil's. An error in d reaches a field of band limit L
/// multiplied by up to L d_rms / sqrt(2), and this leaves it half of the stencil's.
inline double deflection_epsilon(double stencil_epsilon, int lmax, double rms_deflection) {
  return stencil_epsilon * std::fmin(0.7 / (lmax * rms_deflection), 0.1);
}

/// That of a modulation, whose error times its gain is a relative error of the map. `rms` is that
/// of all modulations times their gains.
inline double modulation_epsilon(double stencil_epsilon, double rms) {
  return stencil_epsilon / (5 * rms);
}

/// That of a campaign's estimator. At low L its estimates are small differences of large terms.
inline double estimator_epsilon(double epsilon) { return std::max(1e-3 * epsilon, kMinEpsilon); }

/// Throws std::invalid_argument for an option that is out of range.
void check_options(const LensOptions& options);

}  // namespace spinlens
