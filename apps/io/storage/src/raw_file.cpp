#include "raw_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <string>
#include <system_error>
#include <utility>

#include "storage/realization.hpp"

namespace spinlens::storage {
namespace {

[[noreturn]] void throw_unreadable(const std::filesystem::path& path) {
  const int error = errno;
  throw std::system_error(error, std::generic_category(), "cannot read " + path.string());
}

}  // namespace

RawFile::RawFile(std::filesystem::path path) : path_(std::move(path)) {
  struct stat status {};
  if (stat(path_.c_str(), &status) != 0) throw_unreadable(path_);
  if (S_ISDIR(status.st_mode)) throw_damaged(path_, "is a directory");
  if (!S_ISREG(status.st_mode)) throw_damaged(path_, "is not a regular file");
  if (status.st_size == 0) throw_damaged(path_, "is empty");
  size_ = status.st_size;
  descriptor_ = open(path_.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor_ < 0) throw_unreadable(path_);
}

RawFile::~RawFile() { close(descriptor_); }

std::optional<FileFormat> RawFile::format() const {
  constexpr std::int64_t kSignatureBytes = 8;
  std::string start(std::min(size_, kSignatureBytes), '\0');
  read_at(0, std::as_writable_bytes(std::span(start)));
  if (start.starts_with("\x89HDF")) return FileFormat::hdf5;
  if (start.starts_with("SIMPLE") || start.starts_with("\x1f\x8b")) return FileFormat::fits;
  return std::nullopt;
}

void RawFile::read_at(std::int64_t offset, std::span<std::byte> bytes) const {
  while (!bytes.empty()) {
    const ssize_t got = pread(descriptor_, bytes.data(), bytes.size(), offset);
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) throw_unreadable(path_);
    if (got == 0) throw_damaged(path_, "is truncated");
    offset += got;
    bytes = bytes.subspan(got);
  }
}

void require_readable(const std::filesystem::path& path) {
  try {
    const RawFile file(path);
  } catch (const std::system_error& error) {
    throw std::invalid_argument(error.what());
  }
}

void throw_damaged(const std::filesystem::path& path, std::string_view cause) {
  throw DamagedFile(path.string() + ": " + std::string(cause));
}

}  // namespace spinlens::storage
