#include "workers/allocation.hpp"

#include <algorithm>

namespace spinlens::campaign {
namespace {

/// The program and its libraries, once resident.
constexpr std::size_t kProgramMemory = std::size_t{24} << 20;

/// What a writing thread maps for its stack and buffer, and the part of that which is resident.
constexpr std::size_t kWriterMemory = std::size_t{12} << 20;
constexpr std::size_t kWriterResident = std::size_t{1} << 20;

/// Syncing a small file takes longer than computing it, but many syncs can wait at once.
std::int64_t useful_buffers(const Workload& workload, int workers) {
  constexpr std::size_t kSmall = std::size_t{1} << 20;
  constexpr int kWritesAtOnce = 16;
  if (!workload.may_overlap) return 1;
  return workload.product_memory <= kSmall ? std::max(2, kWritesAtOnce / workers) : 2;
}

int threads_of(int worker, int workers, int threads) {
  return (threads + workers - 1 - worker) / workers;
}

}  // namespace

WorkerAllocation allocate_workers(const Workload& workload, int threads, std::size_t budget) {
  const auto memory_of = [&](int workers) {
    return kProgramMemory + workload.shared_memory +
           workers * workload.worker_memory(threads_of(0, workers, threads));
  };
  auto workers = static_cast<int>(std::max<std::int64_t>(
      1, std::min<std::int64_t>(threads / workload.useful_threads, workload.jobs)));
  while (workers > 1 && memory_of(workers) > budget) --workers;

  WorkerAllocation allocation{.memory = memory_of(workers)};
  for (int worker = 0; worker < workers; ++worker)
    allocation.workers.push_back(threads_of(worker, workers, threads));
  const auto wanted =
      std::min(useful_buffers(workload, workers), (workload.jobs + workers - 1) / workers);
  const std::size_t step = workers * (workload.product_memory + kWriterResident);
  while (allocation.buffers < wanted &&
         allocation.memory + step + kWriterMemory * workers * allocation.buffers <= budget) {
    ++allocation.buffers;
    allocation.memory += step;
  }
  return allocation;
}

}  // namespace spinlens::campaign
