#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <system_error>

namespace spinlens::campaign {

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
