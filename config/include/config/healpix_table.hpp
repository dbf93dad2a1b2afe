#pragma once

#include <cstdint>
#include <optional>

#include "config/fits_file.hpp"

/// HEALPix maps in FITS tables, as healpy writes them.
namespace spinlens::config {

/// Whether the table is a partial map, whose first column holds the numbers of its pixels.
bool lists_pixels(const FitsFile& file, int hdu);

/// The full sky that a column of the table belongs to. Throws DamagedFile if the header does not
/// tell, or contradicts the column's size.
Healpix healpix_of_table(const FitsFile& file, int hdu, int column);

/// Absent unless that is the size of a HEALPix map.
std::optional<int> nside_of(std::int64_t pixels);

/// Whether the value is healpy's mark for a pixel that has none.
bool is_unseen_pixel(double value);

}  // namespace spinlens::config
