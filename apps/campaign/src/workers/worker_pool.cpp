#include "workers/worker_pool.hpp"

#include <utility>

namespace spinlens::campaign {

WorkerPool::WorkerPool(std::span<const Job> jobs, const WorkerAllocation& allocation,
                       bool overwrite)
    : jobs_(jobs),
      overwrite_(overwrite),
      buffers_(allocation.buffers),
      running_(allocation.workers.size()) {
  try {
    for (const int threads : allocation.workers)
      threads_.emplace_back([this, threads] { work(threads); });
  } catch (...) {
    halt(std::current_exception());
    announce([&] { running_ -= allocation.workers.size() - threads_.size(); });
  }
}

WorkerPool::~WorkerPool() { halt(nullptr); }

void WorkerPool::give(std::int64_t job) {
  const std::scoped_lock lock(mutex_);
  queue_.push_back(job);
  for_workers_.notify_one();
}

void WorkerPool::close() {
  const std::scoped_lock lock(mutex_);
  closed_ = true;
  for_workers_.notify_all();
}

void WorkerPool::halt(std::exception_ptr cause) {
  if (halted_) return;
  announce([&] {
    if (!halted_.exchange(true)) cause_ = std::move(cause);
  });
  for_workers_.notify_all();
}

PoolEvents WorkerPool::wait(std::chrono::milliseconds timeout) {
  std::unique_lock lock(mutex_);
  for_owner_.wait_for(lock, timeout, [this] { return has_events_; });
  has_events_ = false;
  PoolEvents events = std::exchange(events_, {});
  for (const auto& [job, share] : shares_) events.share += share;
  events.halted = halted_;
  events.ended = running_ == 0;
  return events;
}

void WorkerPool::rethrow() {
  const std::scoped_lock lock(mutex_);
  if (cause_) std::rethrow_exception(cause_);
}

void WorkerPool::announce(const std::function<void()>& change) {
  const std::scoped_lock lock(mutex_);
  change();
  has_events_ = true;
  for_owner_.notify_one();
}

std::optional<std::int64_t> WorkerPool::take() {
  announce([this] { ++events_.freed; });
  std::unique_lock lock(mutex_);
  for_workers_.wait(lock, [this] { return halted_ || closed_ || !queue_.empty(); });
  if (halted_ || queue_.empty()) return std::nullopt;
  const std::int64_t job = queue_.front();
  queue_.pop_front();
  return job;
}

void WorkerPool::work(int threads) {
  {
    // It outlives the handler, so that a failure cancels its writes rather than wait for them.
    RealizationWorker worker(overwrite_, buffers_, [this](const std::string& warning) {
      announce([&] { events_.warnings.push_back(warning); });
    });
    try {
      while (const auto taken = take()) {
        const std::int64_t job = *taken;
        const auto on_progress = [this, job](double share) {
          constexpr double kComputing = 0.9;  // The rest stands for writing.
          const std::scoped_lock lock(mutex_);
          shares_[job] = kComputing * share;
        };
        const auto on_completion = [this, job](const std::exception_ptr& failure) {
          if (failure) return halt(failure);
          announce([&] {
            shares_.erase(job);
            events_.finished.push_back(job);
          });
        };
        worker.make(jobs_[job], {threads, [this] { return halted_.load(); }, on_progress},
                    on_completion);
      }
    } catch (...) {
      halt(std::current_exception());
    }
  }
  announce([this] { --running_; });
}

}  // namespace spinlens::campaign
