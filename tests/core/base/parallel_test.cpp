#include <doctest/doctest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <thread>

#include <spinlens/core/parallel.hpp>

namespace spinlens::testing {
namespace {

TEST_CASE("an exception leaves a parallel loop, which starts no further task") {
  std::atomic<int> started{0};
  const auto body = [&](std::int64_t task, int) {
    ++started;
    if (task == 0) throw std::domain_error("task 0");
    while (true) poll_cancellation();
  };
  CHECK_THROWS_WITH_AS(parallel_for(1000, {3}, body), "task 0", std::domain_error);
  CHECK(started <= 3);
}

TEST_CASE("cancellation is polled on the calling thread alone, and stops every worker") {
  const auto caller = std::this_thread::get_id();
  std::atomic<bool> elsewhere{false};
  int polls = 0;
  const Execution execution{3, [&] {
                              if (std::this_thread::get_id() != caller) elsewhere = true;
                              return ++polls > 10;
                            }};
  const auto forever = [](std::int64_t, int) {
    while (true) poll_cancellation();
  };
  CHECK_THROWS_AS(parallel_for(100, execution, forever), Cancelled);
  CHECK_FALSE(elsewhere);
}

TEST_CASE("stretches cover each task once, with few jumps, however slow a worker is") {
  for (const int tasks : {0, 1, 2, 1000}) {
    constexpr int kWorkers = 3;
    std::vector<std::atomic<int>> visits(tasks);
    std::vector<std::int64_t> next(kWorkers, -1);
    std::atomic<int> jumps{0};
    parallel_stretches(tasks, {kWorkers}, [&](std::int64_t task, int worker) {
      ++visits.at(task);
      if (std::exchange(next[worker], task + 1) != task) ++jumps;
      if (worker == 1) std::this_thread::yield();
    });
    CHECK(std::count(visits.begin(), visits.end(), 1) == tasks);
    // Each jump but a worker's first halves the longest stretch.
    CHECK(jumps <= kWorkers * 11);
  }
}

TEST_CASE("a forked child finishes a parallel loop") {
  std::atomic<std::int64_t> sum{0};
  const auto add = [&](std::int64_t task, int) { sum += task; };
  parallel_for(100, {2}, add);
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    parallel_for(100, {2}, add);
    _exit(sum == 2 * 4950 ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  CHECK(status == 0);
}

}  // namespace
}  // namespace spinlens::testing
