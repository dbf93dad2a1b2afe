#pragma once

#include <filesystem>

namespace spinlens::storage::hdf5 {

/// Whether the file holds an object, link or attribute that spinlens does not write. Of a damaged
/// file it judges the parts that can be read. It throws what open_file does, but for DamagedFile.
bool holds_additions(const std::filesystem::path& path);

}  // namespace spinlens::storage::hdf5
