#pragma once

#include <cstdint>

#include "storage/atomic_file.hpp"
#include "stored_file.hpp"

namespace spinlens::storage::fits {

/// Fills a file with one product or part, as healpy or pixell reads it, and then the config.
void write_file(AtomicFile& file, const Record& record, const NewArray& array,
                const Execution& execution);

std::int64_t estimate_bytes(const ProductLayout& layout, std::int64_t config_bytes);

}  // namespace spinlens::storage::fits
