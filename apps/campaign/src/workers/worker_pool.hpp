#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <exception>
#include <map>
#include <mutex>
#include <optional>
#include <span>
#include <thread>
#include <vector>

#include "workers/allocation.hpp"
#include "workers/realization_worker.hpp"

namespace spinlens::campaign {

/// What has happened since a pool's last wait().
struct PoolEvents {
  /// Workers that have come to wait for a job.
  int freed = 0;
  std::vector<std::int64_t> finished;
  std::vector<std::string> warnings;
  /// The sum of the finished shares of the jobs that are under way.
  double share = 0;
  bool halted = false;
  /// Nothing runs any more, and nothing is being written.
  bool ended = false;
};

/// The threads of one process that make realizations, each with a RealizationWorker. Jobs go by
/// their number.
class WorkerPool {
 public:
  WorkerPool(std::span<const Job> jobs, const WorkerAllocation& allocation, bool overwrite);
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;
  ~WorkerPool();

  void give(std::int64_t job);
  /// No more jobs will come.
  void close();
  /// Cancels what is under way. The first `cause` is what rethrow() throws.
  void halt(std::exception_ptr cause);
  /// Returns once there are events other than progress, or else after the timeout.
  PoolEvents wait(std::chrono::milliseconds timeout);
  void rethrow();

 private:
  void work(int threads);
  std::optional<std::int64_t> take();
  /// Changes the shared state, and wakes wait().
  void announce(const std::function<void()>& change);

  std::span<const Job> jobs_;
  bool overwrite_;
  int buffers_;
  std::atomic<bool> halted_{false};

  std::mutex mutex_;
  std::condition_variable for_workers_, for_owner_;
  std::deque<std::int64_t> queue_;
  std::map<std::int64_t, double> shares_;
  PoolEvents events_;
  bool has_events_ = false, closed_ = false;
  std::size_t running_ = 0;
  std::exception_ptr cause_;

  std::vector<std::jthread> threads_;
};

}  // namespace spinlens::campaign
