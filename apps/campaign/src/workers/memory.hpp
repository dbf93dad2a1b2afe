#pragma once

#include <cstddef>
#include <string>

namespace spinlens::campaign {

/// What one process may use, in bytes.
struct MemoryAllowance {
  std::size_t limit = 0;
  /// What sets the limit, such as "ulimit -v".
  std::string cause;
  /// The part of it that other programs are not using now.
  std::size_t free = 0;
};

/// A rank's part of the machine or cgroup, or what its own ulimit leaves for arrays.
MemoryAllowance memory_allowance(int ranks_on_node, int threads);

/// Under `ulimit -v`, stops malloc from reserving 64 MB of addresses for each thread.
void spare_address_space();

}  // namespace spinlens::campaign
