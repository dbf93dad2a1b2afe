#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include <spinlens/core/buffer.hpp>

namespace spinlens::storage {

/// The writes to an open file. Filling the page cache with a large map takes a core longer than
/// encoding it does. So on a local disk, long runs of consecutive writes are gathered and sent past
/// that cache. Network file systems need theirs to hide their latency.
///
/// Each call returns an errno, or 0. The error may be that of an earlier write.
class GatheredWrites {
 public:
  /// The bytes that are sent at once. Nothing is gathered until a file is as long.
  static constexpr std::int64_t kRun = std::int64_t{4} << 20;

  [[nodiscard]] int write_at(int descriptor, std::int64_t offset, std::span<const std::byte> bytes);
  /// Hands the system what still waits. Call it before any other use of the file.
  [[nodiscard]] int flush(int descriptor);

 private:
  /// Empty until it is needed. A buffer of this size begins on a page.
  Buffer<std::byte> run_;
  std::int64_t start_ = 0;
  std::int64_t count_ = 0;
};

}  // namespace spinlens::storage
