#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <system_error>
#include <vector>

#include "campaign/index_set.hpp"
#include "storage/names.hpp"

/// What a campaign's directory holds, going by the names of its files.
namespace spinlens::campaign {

/// The names in a directory, in no order. None if it does not exist.
std::vector<std::string> list_names(const std::filesystem::path& directory);

/// The path itself if it exists, else its nearest ancestor that does.
std::filesystem::path nearest_existing(const std::filesystem::path& path);

/// The indices that have a file of this format under a final name.
IndexSet stored_indices(const std::filesystem::path& directory, storage::FileFormat format);

/// Whether a process on another host is alive cannot be known from here. But a temporary file
/// changes all the time while it is written, so one that has rested this long is abandoned.
inline constexpr std::chrono::hours kAbandonedAfter{1};

/// Whether a temporary file's name is that of a process of this host that has ended.
bool owner_has_ended(const std::string& name);

/// Whether a write failed because another run took its temporary file for abandoned.
bool is_vanished(const std::system_error& error);

struct Leftovers {
  int removed = 0;
  /// Of other hosts, and too recent to judge.
  int undecided = 0;
};

/// Removes the temporary files of killed runs. This process must have none of its own.
Leftovers clear_leftovers(const std::filesystem::path& directory);

}  // namespace spinlens::campaign
