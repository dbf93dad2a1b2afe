#pragma once

#include <span>

#include "campaign/run.hpp"
#include "workers/allocation.hpp"
#include "workers/realization_worker.hpp"

namespace spinlens::campaign {

/// Makes the jobs, which the leader hands out in order as workers come free on any rank.
/// Every rank calls it with the same jobs. A failure or cancellation on one halts them all.
void dispatch(std::span<const Job> jobs, const WorkerAllocation& allocation, bool overwrite,
              Communicator& communicator, const Execution& execution, const Listener& listener);

}  // namespace spinlens::campaign
