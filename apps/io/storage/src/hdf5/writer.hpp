#pragma once

#include <cstdint>

#include "hdf5/reader.hpp"
#include "storage/atomic_file.hpp"

namespace spinlens::storage::hdf5 {

/// Fills a file with the new arrays, and with the others that `kept` holds, if given.
/// The bytes do not depend on which of the two a product came from.
void write_file(AtomicFile& file, const Record& record, const NewArrays& arrays, const Reader* kept,
                const Execution& execution);

/// Fills a file with a copy of `original`'s bytes, and then writes the new arrays into
/// that. So all else stays as it is, links and references included. Throws DamagedFile if a stored
/// product that is to be replaced does not lie as spinlens laid it.
void amend_copy(AtomicFile& file, const Record& record, const NewArrays& arrays,
                const Reader& original, const Execution& execution);

/// The bytes of a file without products or config, those that a product adds, and those of a mask's
/// pixels, which all its maps share.
inline constexpr std::int64_t kFileOverhead = 600;
std::int64_t estimate_bytes(const ProductLayout& layout);
std::int64_t estimate_pixel_bytes(std::int64_t kept_pixels);

}  // namespace spinlens::storage::hdf5
