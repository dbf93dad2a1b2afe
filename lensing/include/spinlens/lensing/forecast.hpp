#pragma once

#include <optional>
#include <vector>

#include <spinlens/lensing/estimators.hpp>

namespace spinlens {

/// What a reconstruction of the full sky is expected to reach. Each spectrum starts at l = 0.
struct Forecast {
  /// The noise of the estimate, which is zero where it has no response, and the power of phi that
  /// it leaves. Both end at lmax_phi.
  std::vector<double> n0, pp;
  /// The BB of lensing that a template from E and that estimate leaves, up to lmax.
  std::vector<double> bb;
};

/// Iterates the quadratic estimator's N0, each time for a sky that only the residual phi has
/// lensed. With 0 iterations it is that estimator's, and without a number it converges.
/// `cl` holds the unlensed spectra and PP. `noise_cl` holds TT, EE and BB, divided by the square of
/// the beam, and an infinite value leaves that multipole out. So is B below `lmin_b`. The default
/// lmax_phi is twice lmax, as far as `cl` reaches.
/// Throws std::invalid_argument as QuadraticEstimator does, and for spectra that are negative.
Forecast forecast(const Spectra& cl, const Spectra& noise_cl, const Reconstruction& options,
                  int lmin_b = 2, std::optional<int> iterations = {},
                  const Execution& execution = {});

}  // namespace spinlens
