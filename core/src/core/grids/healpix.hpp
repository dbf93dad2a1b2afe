#pragma once

#include <cstdint>
#include <vector>

#include "core/grids/rings.hpp"

// The geometry of HEALPix (Gorski et al. 2005), behind the functions of grid.hpp and rings.hpp.
namespace spinlens::healpix {

void check(const Healpix& grid);
std::vector<std::int64_t> shape(const Healpix& grid);
std::vector<Card> header(const Healpix& grid);
std::vector<Ring> rings(const Healpix& grid);
std::int64_t pixel_at(const Healpix& grid, double theta, double phi);

void store_nested(const Ring& ring, const double* values, double* map, int stride);
void load_nested(const Ring& ring, const double* map, double* values, int stride);

}  // namespace spinlens::healpix
