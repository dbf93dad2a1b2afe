#pragma once

#include <filesystem>
#include <string_view>

#include "hdf5/library.hpp"

namespace spinlens::storage::hdf5 {

/// Opens a file to read, without locking it. Throws DamagedFile only where the file is known to be
/// damaged, and std::invalid_argument where a program is writing to it or it cannot be judged.
Handle open_file(const std::filesystem::path& path);

/// Whether bytes follow the end that the file states. HDF5 drops them when it changes the file.
bool has_bytes_past_its_end(const std::filesystem::path& path);

/// Throws an Error that `part` of a file gave, as open_file would.
[[noreturn]] void throw_unreadable(const std::filesystem::path& path, std::string_view part,
                                   const Error& error);

}  // namespace spinlens::storage::hdf5
