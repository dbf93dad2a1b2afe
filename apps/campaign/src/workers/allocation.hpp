#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

namespace spinlens::campaign {

/// What a process has to do.
struct Workload {
  std::int64_t jobs = 0;
  /// The threads that one realization keeps busy.
  int useful_threads = 1;
  /// The bytes of a worker with this many threads.
  std::function<std::size_t(int)> worker_memory;
  /// The bytes of one realization's products.
  std::size_t product_memory = 0;
  /// Whether a realization can be written while the next is computed. One with parts cannot.
  bool may_overlap = true;
  /// The bytes of tables and records, which all workers share.
  std::size_t shared_memory = 0;
};

/// How a process spends its threads and memory. A worker makes one realization at a time.
struct WorkerAllocation {
  /// Each worker's threads.
  std::vector<int> workers;
  /// The realizations that a worker holds. With several, it writes while it computes the next.
  int buffers = 1;
  /// The estimated peaks on the host and on any GPU, in bytes.
  std::size_t memory = 0;
  std::size_t gpu_memory = 0;
};

/// One worker, and more workers and buffers as far as they help and fit in `budget` bytes.
WorkerAllocation allocate_workers(const Workload& workload, int threads, std::size_t budget);

}  // namespace spinlens::campaign
