#pragma once

#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/settings.hpp>

#include "lensing/draws/gaussians.hpp"

namespace spinlens {

/// Amplitudes from l = 0, for temperature and for polarization.
struct Beam {
  std::vector<double> t, p;
};

/// Throws std::invalid_argument for a width or a noise level that is negative or not finite, a beam
/// table that ends below `lmax`, or noise on Points, which have no area.
void check_instrument(const Instrument& instrument, int lmax, const Grid& grid);

/// The table, where a missing beam_p equals beam_t, or else healpy's gauss_beam(pol=True).
Beam beam_of(const Instrument& instrument, int lmax);

/// Adds white noise whose variance falls as each pixel's area grows. maps: (3, pixel).
/// A pixel's noise is the same in either ordering, and in a band or a patch as on the full sky.
void add_noise(const Instrument& instrument, const DrawKey& key, const Grid& grid,
               View2<double> maps, const Execution& execution);

}  // namespace spinlens
