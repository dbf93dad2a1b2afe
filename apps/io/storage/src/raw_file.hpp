#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string_view>

#include "storage/names.hpp"

namespace spinlens::storage {

/// A file's bytes, for what HDF5 and CFITSIO cannot tell: why it does not open, and its sums.
class RawFile {
 public:
  /// Throws std::system_error, or DamagedFile for what is empty or no regular file.
  explicit RawFile(std::filesystem::path path);
  RawFile(const RawFile&) = delete;
  RawFile& operator=(const RawFile&) = delete;
  ~RawFile();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::int64_t size() const { return size_; }
  /// By the first bytes. What gzip has packed counts as FITS.
  [[nodiscard]] std::optional<FileFormat> format() const;
  void read_at(std::int64_t offset, std::span<std::byte> bytes) const;

 private:
  std::filesystem::path path_;
  int descriptor_ = -1;
  std::int64_t size_ = 0;
};

/// For a file that the user named: throws std::invalid_argument unless a RawFile can open it.
void require_readable(const std::filesystem::path& path);

/// Throws DamagedFile.
[[noreturn]] void throw_damaged(const std::filesystem::path& path, std::string_view cause);

}  // namespace spinlens::storage
