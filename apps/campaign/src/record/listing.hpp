#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "campaign/index_set.hpp"
#include "storage/names.hpp"

namespace spinlens::campaign {

/// The names in a directory, in no order. None if it does not exist.
std::vector<std::string> list_names(const std::filesystem::path& directory);

/// The path itself if it exists, else its nearest ancestor that does.
std::filesystem::path nearest_existing(const std::filesystem::path& path);

/// The indices that have a file of this format under a final name.
IndexSet stored_indices(const std::filesystem::path& directory, storage::FileFormat format);

}  // namespace spinlens::campaign
