#pragma once

#include <initializer_list>
#include <vector>

#include <spinlens/lensing/lens.hpp>
#include <spinlens/lensing/spectra.hpp>

namespace spinlens {

/// What each degree adds to the mean square of a field over the sphere.
using DegreePower = std::vector<double>;

/// Of the fields, added in quadrature.
DegreePower power_of(std::initializer_list<AlmView> fields, const Execution& execution);
/// Of the deflection.
DegreePower deflection_power(AlmView phi, AlmView curl, const Execution& execution);

double rms_of(const DegreePower& power);

/// Of T, of Q + iU and of d.
struct SkyPower {
  /// Measured.
  SkyPower(const Sky& sky, const Execution& execution);
  /// Expected, up to the end of `cl`.
  SkyPower(const Spectra& cl, const std::vector<double>& curl);

  DegreePower t, p, d;
};

}  // namespace spinlens
