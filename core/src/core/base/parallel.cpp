#include <fmt/format.h>
#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <utility>

#include <spinlens/core/machine.hpp>
#include <spinlens/core/parallel.hpp>

#include "core/base/thread_trial.hpp"

namespace spinlens {
namespace {

// OpenMP's threads do not survive a fork, and a child that waits for them hangs. Any library in the
// process may have started them, so the handler is in place from the moment that we are loaded.
std::atomic<bool> forked{false};
[[maybe_unused]] const int kForkHandler = pthread_atfork(nullptr, nullptr, [] { forked = true; });

struct Loop {
  const Execution& execution;
  std::atomic<bool> stopping{false};
  std::exception_ptr error;
};

struct Membership {
  Loop* loop = nullptr;
  bool is_caller = false;
};
thread_local Membership membership;

// OpenMP keeps the threads of each caller's last region, and starts only those that it lacks.
void prepare_threads(int workers) {
  thread_local int running = 1;
  if (omp_in_parallel() != 0) return;
  workers = std::min(workers, omp_get_thread_limit());
  if (workers > running) {
    Headroom headroom(workers);
    try_starting_threads(workers - running);
    // In a library that was loaded late, a thread's variables are allocated when first used, and a
    // failure ends the process. So that happens now, before any task has taken the memory.
    std::atomic<int> touched{0};
#pragma omp parallel num_threads(workers)
#pragma omp critical
    {
      headroom.release_piece();
      touched += std::uncaught_exceptions() + static_cast<int>(membership.is_caller);
    }
  }
  running = workers;
}

}  // namespace

int default_threads() {
  static const std::optional<int> quota = threads_are_given() ? std::nullopt : cgroup_cores();
  return std::min(omp_get_max_threads(), quota.value_or(omp_get_max_threads()));
}

int worker_count(const Execution& execution) {
  constexpr int kMaxThreads = 4096;
  if (execution.threads < 0 || execution.threads > kMaxThreads) {
    throw std::invalid_argument(
        fmt::format("threads is {}, but must lie in [0, {}]", execution.threads, kMaxThreads));
  }
  if (forked) return 1;
  return execution.threads > 0 ? execution.threads : default_threads();
}

void poll_cancellation() {
  const Loop* loop = membership.loop;
  if (loop == nullptr) return;
  const auto& cancelled = loop->execution.cancelled;
  if (loop->stopping || (membership.is_caller && cancelled && cancelled())) throw Cancelled();
}

void parallel_for(std::int64_t tasks, const Execution& execution,
                  const std::function<void(std::int64_t, int)>& body) {
  Loop loop{execution};
  std::atomic<std::int64_t> next{0};
  std::atomic<std::int64_t> finished{0};
  const auto work = [&](int worker) {
    const Membership outer = std::exchange(membership, {&loop, worker == 0});
    try {
      for (std::int64_t task = next++; task < tasks; task = next++) {
        poll_cancellation();
        body(task, worker);
        const auto share = static_cast<double>(++finished) / static_cast<double>(tasks);
        if (worker == 0 && execution.progress) execution.progress(share);
      }
    } catch (...) {
      if (!loop.stopping.exchange(true)) loop.error = std::current_exception();
    }
    membership = outer;
  };

  // The team keeps its size however few the tasks are: OpenMP ends the threads that a region omits.
  const int workers = worker_count(execution);
  if (workers > 1 && tasks > 1) {
    prepare_threads(workers);
#pragma omp parallel num_threads(workers)
    work(omp_get_thread_num());
  } else {
    work(0);
  }
  if (loop.error) std::rethrow_exception(loop.error);
}

void parallel_stretches(std::int64_t tasks, const Execution& execution,
                        const std::function<void(std::int64_t, int)>& body) {
  struct Stretch {
    std::int64_t next, end;
    [[nodiscard]] std::int64_t left() const { return end - next; }
  };
  const int workers = worker_count(execution);
  std::vector<Stretch> stretches(workers);
  for (int i = 0; i < workers; ++i) stretches[i] = {tasks * i / workers, tasks * (i + 1) / workers};
  std::mutex mutex;
  // There are as many calls as tasks, so each call finds one.
  const auto take = [&](int worker) {
    const std::scoped_lock lock(mutex);
    Stretch& own = stretches[worker];
    if (own.left() == 0) {
      Stretch& longest = *std::ranges::max_element(stretches, {}, &Stretch::left);
      const std::int64_t middle = longest.next + longest.left() / 2;
      own = {middle, std::exchange(longest.end, middle)};
    }
    return own.next++;
  };
  parallel_for(tasks, execution, [&](std::int64_t, int worker) { body(take(worker), worker); });
}

Execution stage(const Execution& whole, double begin, double end) {
  Execution part = whole;
  if (whole.progress) {
    part.progress = [report = whole.progress, begin, end](double share) {
      report(begin + share * (end - begin));
    };
  }
  return part;
}

}  // namespace spinlens
