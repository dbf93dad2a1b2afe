#include "record/directory.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <fstream>
#include <optional>
#include <system_error>

#include "campaign/manifest.hpp"
#include "storage/atomic_file.hpp"

namespace spinlens::campaign {
namespace {

namespace fs = std::filesystem;

bool is_zombie(std::int64_t process) {
  std::ifstream status(fmt::format("/proc/{}/status", process));
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("State:")) return line.find("zombie") != std::string::npos;
  }
  return false;
}

/// The time by the clock that stamps the directory's files, which on a cluster is not ours.
std::optional<fs::file_time_type> directory_time(const fs::path& directory) {
  if (utimensat(AT_FDCWD, directory.c_str(), nullptr, 0) != 0) return std::nullopt;
  return fs::last_write_time(directory);
}

/// A user's own file may have a name of the same form, such as .notes.v1.2.3.tmp.
bool is_written_by_runs(const std::string& name) {
  return storage::parse_file_name(name) || name == kManifestName;
}

}  // namespace

std::vector<std::string> list_names(const std::filesystem::path& directory) {
  std::vector<std::string> names;
  std::error_code error;
  std::filesystem::directory_iterator entry(directory, error);
  for (; !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
    names.push_back(entry->path().filename().string());
  }
  if (error && error != std::errc::no_such_file_or_directory) {
    throw std::system_error(error, "cannot list " + directory.string());
  }
  return names;
}

std::filesystem::path nearest_existing(const std::filesystem::path& path) {
  std::filesystem::path existing = std::filesystem::absolute(path);
  std::error_code absent;
  while (existing.has_relative_path() &&
         !std::filesystem::exists(std::filesystem::symlink_status(existing, absent))) {
    existing = existing.parent_path();
  }
  return existing;
}

IndexSet stored_indices(const std::filesystem::path& directory, storage::FileFormat format) {
  IndexSet indices;
  for (const std::string& name : list_names(directory)) {
    const auto file = storage::parse_file_name(name);
    if (file && file->format == format) indices.add(file->index, file->index);
  }
  return indices;
}

bool owner_has_ended(const std::string& name) {
  const auto owner = storage::temporary_owner(name);
  if (!owner || owner->host != storage::this_host()) return false;
  const bool is_gone = kill(static_cast<pid_t>(owner->process), 0) != 0 && errno == ESRCH;
  return is_gone || is_zombie(owner->process);
}

bool is_vanished(const std::system_error& error) {
  return error.code().value() == ENOENT || error.code().value() == ESTALE;
}

Leftovers clear_leftovers(const fs::path& directory) {
  Leftovers leftovers;
  std::optional<fs::file_time_type> now;
  for (const std::string& name : list_names(directory)) {
    const auto owner = storage::temporary_owner(name);
    if (!owner) continue;
    std::error_code vanished;  // Its owner may finish it, or another run remove it.
    if (owner->host == storage::this_host()) {
      // In a restarted container the killed run may well have had our number.
      if (owner->process != getpid() && !owner_has_ended(name)) continue;
    } else {
      if (!is_written_by_runs(owner->name)) continue;
      if (!now) now = directory_time(directory);
      const fs::file_time_type changed = fs::last_write_time(directory / name, vanished);
      if (vanished) continue;
      if (!now || *now - changed < kAbandonedAfter) {
        ++leftovers.undecided;
        continue;
      }
    }
    if (fs::remove(directory / name, vanished)) ++leftovers.removed;
  }
  return leftovers;
}

}  // namespace spinlens::campaign
