#pragma once

#include <vector>

#include <spinlens/core/rings.hpp>

namespace spinlens {

/// Throws std::invalid_argument unless the value lies in [least, kMaxGridSide].
void check_grid_side(const char* name, int value, int least);

/// The FITS cards of a plate carree, whose axes are right ascension and declination.
std::vector<Card> wcs_cards(std::array<double, 2> reference_pixel, std::array<double, 2> steps,
                            double reference_right_ascension);

/// Throws std::invalid_argument unless the grid exists.
PlateCarree car_pixels(const Car& grid);
std::vector<Card> car_header(const Car& grid);

}  // namespace spinlens
