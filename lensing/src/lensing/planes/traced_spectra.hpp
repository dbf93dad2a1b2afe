#pragma once

#include <vector>

#include <spinlens/lensing/planes.hpp>

namespace spinlens {

/// A Gaussian plane, at the share x of the source's distance.
struct PlanePower {
  double x;
  /// Of (1 - x) psi, its part of the Born sum. All planes' spectra have one length.
  std::vector<double> cl;
};

/// Of a potential with this spectrum.
double mean_square_convergence(const std::vector<double>& cl);

/// Up to `lmax`, for independent planes from near to far.
TracedSpectra traced_spectra(const std::vector<PlanePower>& planes, int lmax,
                             const Execution& execution);

}  // namespace spinlens
