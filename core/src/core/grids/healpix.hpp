#pragma once

#include <cstdint>
#include <vector>

#include <spinlens/core/rings.hpp>

// The geometry of HEALPix (Gorski et al. 2005), behind the functions of grid.hpp and rings.hpp.
namespace spinlens::healpix {

void check(const Healpix& grid);
std::vector<Card> header(const Healpix& grid);
/// Those of the full sky, whatever the mask.
std::vector<Ring> rings(const Healpix& grid);
/// The stretches of the rings that hold the pixels of a grid with a mask.
std::vector<Ring> arcs(const Healpix& grid);
std::int64_t pixel_at(const Healpix& grid, double theta, double phi);

/// Whether the ring's pixels do not simply follow one another in a map.
inline bool is_scattered(const Ring& ring) {
  return ring.nested_nside != 0 || ring.mask != nullptr;
}
void scattered_places(const Ring& ring, std::vector<std::int64_t>& places);
void store_scattered(const Ring& ring, const double* values, double* map, int stride);
void load_scattered(const Ring& ring, const double* map, double* values, int stride);

}  // namespace spinlens::healpix
