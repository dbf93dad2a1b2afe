#include "output_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <stdexcept>
#include <string>
#include <system_error>

#include "campaign/manifest.hpp"
#include "command.hpp"
#include "seal.hpp"
#include "storage/atomic_file.hpp"
#include "storage/names.hpp"

namespace spinlens::cli {
namespace {

namespace fs = std::filesystem;

bool writes_to(int descriptor, const fs::path& path) {
  struct stat named {};
  struct stat held {};
  return stat(path.c_str(), &named) == 0 && fstat(descriptor, &held) == 0 &&
         named.st_dev == held.st_dev && named.st_ino == held.st_ino &&
         (fcntl(descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY;
}

std::optional<int> descriptor_for(const fs::path& path) {
  if (is_standard_output(path)) return STDOUT_FILENO;
  std::error_code unknown;
  for (const auto& entry : fs::directory_iterator("/dev/fd", unknown)) {
    const auto descriptor =
        static_cast<int>(std::strtol(entry.path().filename().c_str(), nullptr, 10));
    if (writes_to(descriptor, path)) return descriptor;
  }
  return std::nullopt;
}

/// Returns an errno, or 0.
int write_all(int descriptor, std::string_view content) {
  while (!content.empty()) {
    const ssize_t written = write(descriptor, content.data(), content.size());
    if (written < 0 && errno != EINTR) return errno;
    if (written > 0) content.remove_prefix(written);
  }
  return 0;
}

/// The old file is moved only once the new one is on disk.
void replace_file(const fs::path& path, std::string_view content) {
  storage::AtomicFile file(path);
  file.write_at(0, std::as_bytes(std::span(content)));
  file.sync();
  if (fs::is_regular_file(path) && !fs::is_empty(path) && !is_sealed(path)) {
    Invocation::warn(fmt::format("{} may hold data that spinlens did not write, so it is now {}",
                                 path.string(), storage::set_aside(path).string()));
  }
  file.commit();
}

}  // namespace

void check_output_file(const fs::path& path, std::string_view option,
                       const std::vector<fs::path>& inputs) {
  const auto refuse = [&](std::string_view cause) {
    throw std::invalid_argument(fmt::format("--{} '{}': {}.", option, path.string(), cause));
  };
  if (!path.has_filename() || fs::is_directory(path)) refuse("that is not the name of a file");
  if (!fs::is_directory(fs::absolute(path).parent_path())) refuse("its folder does not exist");
  for (const fs::path& name : {path.filename(), storage::follow_link(path).filename()}) {
    if (storage::parse_file_name(name.string()) || name == campaign::kManifestName) {
      refuse("that name belongs to a campaign's own files");
    }
  }
  for (const fs::path& input : inputs) {
    if (std::error_code absent; fs::is_regular_file(path) && fs::equivalent(path, input, absent)) {
      refuse(fmt::format("that would replace {} itself. Name another file", input.string()));
    }
  }
  if (storage::format_of(path))
    refuse("that would replace an HDF5 or FITS file. Name another file");
}

bool is_standard_output(const fs::path& path) { return writes_to(STDOUT_FILENO, path); }

void write_output_file(const fs::path& path, std::string_view unsealed) {
  const std::string content = sealed(unsealed);
  int error = 0;
  if (const std::optional<int> inherited = descriptor_for(path)) {
    std::fflush(stdout);
    error = write_all(*inherited, content);
  } else if (fs::is_other(path)) {
    const int descriptor = open(path.c_str(), O_WRONLY | O_CLOEXEC);
    error = descriptor < 0 ? errno : write_all(descriptor, content);
    close(descriptor);
  } else {
    replace_file(storage::follow_link(path), content);
  }
  if (error != 0) {
    throw std::system_error(error, std::generic_category(), "cannot write " + path.string());
  }
}

}  // namespace spinlens::cli
