#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include <spinlens/core/execution.hpp>

namespace spinlens {

/// The number of workers that parallel_for uses at most. It is 1 in a forked child.
int worker_count(const Execution& execution);

/// Runs body(task, worker) for each task in [0, tasks), handed out in rising order, with worker in
/// [0, worker_count). Rethrows the first exception, reports progress and polls for cancellation.
void parallel_for(std::int64_t tasks, const Execution& execution,
                  const std::function<void(std::int64_t task, int worker)>& body);

/// The same, but each worker takes consecutive tasks for as long as it can. It begins with an equal
/// share, and then takes over the second half of the longest stretch that is left.
void parallel_stretches(std::int64_t tasks, const Execution& execution,
                        const std::function<void(std::int64_t task, int worker)>& body);

/// Scratch for each worker of a parallel_for, which that worker builds when it first asks.
template <class Scratch>
class PerWorker {
 public:
  explicit PerWorker(const Execution& execution) : slots_(worker_count(execution)) {}

  template <class... Arguments>
  Scratch& get(int worker, Arguments&&... arguments) {
    auto& slot = slots_[worker];
    if (!slot) slot = std::make_unique<Scratch>(std::forward<Arguments>(arguments)...);
    return *slot;
  }

 private:
  std::vector<std::unique_ptr<Scratch>> slots_;
};

/// For long tasks to call now and then: throws Cancelled if the enclosing parallel_for is stopping.
void poll_cancellation();

/// The same execution for a stage whose progress runs from `begin` to `end` of the whole.
Execution stage(const Execution& whole, double begin, double end);

}  // namespace spinlens
