#pragma once

#include <initializer_list>
#include <vector>

#include <spinlens/lensing/lens.hpp>
#include <spinlens/lensing/settings.hpp>

#include "lensing/fields/sky_fields.hpp"

namespace spinlens {

/// What each degree adds to the mean square of a field over the sphere.
using DegreePower = std::vector<double>;

double rms_of(const DegreePower& power);

/// Of T, of Q + iU, of d, and of all modulations times their gains.
struct SkyPower {
  /// Measured.
  SkyPower(const SkyFields& sky, const Execution& execution);
  /// Expected, from the spectra `cl` that are drawn from a model, and up to their end.
  SkyPower(const Spectra& cl, const SkyModel& model);

  DegreePower t, p, d, modulation;
};

}  // namespace spinlens
