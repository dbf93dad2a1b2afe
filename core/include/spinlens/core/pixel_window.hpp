#pragma once

#include <vector>

namespace spinlens {

/// Amplitudes from l = 0, for temperature and for polarization.
struct PixelWindow {
  std::vector<double> t, p;
};

/// The factors by which averaging over the pixels of a HEALPix grid scales a field's coefficients.
/// Throws std::invalid_argument unless 0 <= lmax <= 4 nside, where HEALPix's own tables end too.
PixelWindow healpix_pixel_window(int nside, int lmax);

}  // namespace spinlens
