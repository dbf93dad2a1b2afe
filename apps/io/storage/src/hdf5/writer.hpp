#pragma once

#include <cstdint>

#include "hdf5/reader.hpp"
#include "storage/atomic_file.hpp"

namespace spinlens::storage::hdf5 {

/// Fills a file with the realization's products, and with the others that `kept` holds, if given.
/// The bytes do not depend on which of the two a product came from.
void write_file(AtomicFile& file, const Record& record, const Realization& realization,
                const Reader* kept, const Execution& execution);

/// Fills a file with a copy of `original`'s bytes, and then writes the realization's products into
/// that. So all else stays as it is, links and references included. Throws DamagedFile if a stored
/// product that is to be replaced does not lie as spinlens laid it.
void amend_copy(AtomicFile& file, const Record& record, const Realization& realization,
                const Reader& original, const Execution& execution);

/// The bytes of a file without products, and those that a product adds.
inline constexpr std::int64_t kFileOverhead = 2000;
std::int64_t estimate_bytes(const ProductLayout& layout);

}  // namespace spinlens::storage::hdf5
