#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "prepared_campaign.hpp"
#include "workers/allocation.hpp"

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

/// The allocation for a process that will make this many of the campaigns' realizations.
WorkerAllocation allocate_for(const std::vector<PreparedCampaign>& campaigns, std::int64_t jobs,
                              int threads, const MemoryAllowance& allowance);

/// Why the allocation cannot fit. Absent if it can.
std::optional<std::string> memory_shortage(const WorkerAllocation& allocation,
                                           const MemoryAllowance& allowance);

/// Notes the disk space of the realizations, and warns if it is not free. A run counts only those
/// that it has to make.
void report_disk(const std::vector<PreparedCampaign>& campaigns, bool is_run,
                 const Listener& listener);

/// "estimated memory: 1.20 GB, for one realization at a time on 2 threads"
std::string describe_allocation(const WorkerAllocation& allocation);

}  // namespace spinlens::campaign
