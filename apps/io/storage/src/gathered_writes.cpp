#include "storage/gathered_writes.hpp"

#include <fcntl.h>
#include <unistd.h>
#ifdef __linux__
#include <linux/magic.h>
#include <sys/vfs.h>
#endif

#include <algorithm>
#include <cerrno>
#include <utility>

namespace spinlens::storage {
namespace {

// A direct write begins and ends at multiples of this, in the file and in memory.
constexpr std::int64_t kBlock = 4096;
// Shorter writes are a file's structure rather than its numbers, and begin no run.
constexpr std::int64_t kLongWrite = 16 * kBlock;

int write_all(int descriptor, std::int64_t offset, std::span<const std::byte> bytes) {
  while (!bytes.empty()) {
    const ssize_t written = pwrite(descriptor, bytes.data(), bytes.size(), offset);
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) return written < 0 ? errno : ENOSPC;
    offset += written;
    bytes = bytes.subspan(written);
  }
  return 0;
}

#ifdef __linux__

bool is_on_local_disk(int descriptor) {
  struct statfs system {};
  return fstatfs(descriptor, &system) == 0 &&
         (system.f_type == EXT4_SUPER_MAGIC || system.f_type == XFS_SUPER_MAGIC);
}

// A file system may refuse a direct write for reasons of its own, and then gets a plain one.
int write_direct(int descriptor, std::int64_t offset, std::span<const std::byte> bytes) {
  const int flags = fcntl(descriptor, F_GETFL);
  if (flags >= 0 && fcntl(descriptor, F_SETFL, flags | O_DIRECT) == 0) {
    const int error = write_all(descriptor, offset, bytes);
    if (fcntl(descriptor, F_SETFL, flags) != 0) return errno;
    if (error != EINVAL) return error;
  }
  return write_all(descriptor, offset, bytes);
}

#else

bool is_on_local_disk(int /*descriptor*/) { return false; }
constexpr auto write_direct = write_all;

#endif

}  // namespace

int GatheredWrites::write_at(int descriptor, std::int64_t offset,
                             std::span<const std::byte> bytes) {
  if (count_ == 0 || offset != start_ + count_) {
    if (const int error = flush(descriptor)) return error;
    const bool begins_run =
        offset >= kRun && std::ssize(bytes) >= kLongWrite && is_on_local_disk(descriptor);
    if (!begins_run) return write_all(descriptor, offset, bytes);
    start_ = (offset + kBlock - 1) / kBlock * kBlock;
    if (const int error = write_all(descriptor, offset, bytes.first(start_ - offset))) {
      return error;
    }
    bytes = bytes.subspan(start_ - offset);
    run_.reset(kRun);
  }
  while (!bytes.empty()) {
    const auto piece = bytes.first(std::min<std::int64_t>(std::ssize(bytes), kRun - count_));
    std::copy(piece.begin(), piece.end(), &run_[count_]);
    count_ += std::ssize(piece);
    bytes = bytes.subspan(piece.size());
    if (count_ < kRun) break;
    count_ = 0;
    if (const int error = write_direct(descriptor, std::exchange(start_, start_ + kRun), run_)) {
      return error;
    }
  }
  return 0;
}

int GatheredWrites::flush(int descriptor) {
  return write_all(descriptor, start_, std::span(run_).first(std::exchange(count_, 0)));
}

}  // namespace spinlens::storage
