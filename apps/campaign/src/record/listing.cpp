#include "record/listing.hpp"

#include <system_error>

namespace spinlens::campaign {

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

}  // namespace spinlens::campaign
