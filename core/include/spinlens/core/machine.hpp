#pragma once

#include <cstdint>
#include <string>

namespace spinlens {

struct MemoryLimit {
  std::int64_t bytes = 0;
  /// What sets it, for a message: "this machine", "its cgroup", "ulimit -v" or "ulimit -d".
  std::string source;
  /// Whether other processes on the machine draw on the same memory.
  bool shared = true;
};

/// The tightest limit on this process's memory, where `sharers` processes divide the shared ones.
MemoryLimit memory_limit(int sharers = 1);

}  // namespace spinlens
