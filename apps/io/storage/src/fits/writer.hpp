#pragma once

#include <cstdint>

#include "storage/atomic_file.hpp"
#include "storage/realization.hpp"

namespace spinlens::storage::fits {

/// Fills a file with one product, as healpy or pixell reads it, and then the config.
void write_file(AtomicFile& file, const Record& record, Product product, const Array& array,
                const Execution& execution);

std::int64_t estimate_bytes(const ProductLayout& layout);

}  // namespace spinlens::storage::fits
