#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "prepared_campaign.hpp"
#include "workers/allocation.hpp"
#include "workers/memory.hpp"

namespace spinlens::campaign {

/// The allocation for a process that will make this many of the campaigns' realizations.
WorkerAllocation allocate_for(const std::vector<PreparedCampaign>& campaigns, std::int64_t jobs,
                              int threads, const MemoryAllowance& allowance);

/// Why the allocation cannot fit. Absent if it can.
std::optional<std::string> memory_shortage(const WorkerAllocation& allocation,
                                           const MemoryAllowance& allowance);

/// Why these bytes will not fit in the directory, which need not exist. Absent if they will.
std::optional<std::string> disk_shortage(double bytes, const std::filesystem::path& directory);

/// "estimated memory: 1.20 GB, for one realization at a time on 2 threads"
std::string describe_allocation(const WorkerAllocation& allocation);

}  // namespace spinlens::campaign
