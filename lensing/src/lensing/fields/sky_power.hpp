#pragma once

#include <initializer_list>
#include <vector>

#include <spinlens/lensing/lens.hpp>
#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// What each degree adds to the mean square of a field over the sphere.
using DegreePower = std::vector<double>;

/// Of the fields, added in quadrature.
DegreePower power_of(std::initializer_list<AlmView> fields, const Execution& execution);
/// Of the deflection.
DegreePower deflection_power(AlmView phi, AlmView curl, const Execution& execution);

double rms_of(const DegreePower& power);

/// Of T, of Q + iU, of d, and of the exponent 2 i alpha - tau of rotation and screening.
struct SkyPower {
  /// Measured.
  SkyPower(const Sky& sky, const Execution& execution);
  /// Expected, from the spectra `cl` that are drawn from a model, and up to their end.
  SkyPower(const Spectra& cl, const SkyModel& model);

  DegreePower t, p, d, modulation;
};

}  // namespace spinlens
