#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>

// What the machine and its environment allow this process.
namespace spinlens {

struct MemoryLimit {
  std::int64_t bytes = 0;
  /// What sets it, for a message: "this machine", "its cgroup", "ulimit -v" or "ulimit -d".
  std::string source;
  /// Whether other processes on the machine draw on the same memory.
  bool shared = true;
};

/// The tightest limit on this process's memory, where `sharers` processes divide the shared ones.
MemoryLimit memory_limit(int sharers = 1);

/// The bytes that a plan keeps from call to call, and those that it takes only during a call.
struct PlanMemory {
  std::size_t kept = 0;
  std::size_t scratch = 0;
  /// The same two on the GPU.
  std::size_t gpu_kept = 0;
  std::size_t gpu_scratch = 0;

  /// Adds a plan that runs before or after this one.
  PlanMemory& operator+=(const PlanMemory& other) {
    kept += other.kept;
    scratch = std::max(scratch, other.scratch);
    gpu_kept += other.gpu_kept;
    gpu_scratch = std::max(gpu_scratch, other.gpu_scratch);
    return *this;
  }
  [[nodiscard]] std::size_t peak() const { return kept + scratch; }
  [[nodiscard]] std::size_t gpu_peak() const { return gpu_kept + gpu_scratch; }
};

/// The CPU quota of the process's control groups, rounded up to whole cores.
std::optional<int> cgroup_cores();

/// An environment variable's value, without the blanks around it. Scripts often export a variable
/// that is empty, so that cannot be told from one that is unset.
std::string environment_text(const char* variable);

inline bool is_in_environment(const char* variable) { return !environment_text(variable).empty(); }

/// Whether OMP_NUM_THREADS gives a number of threads. OpenMP ignores any other value.
bool threads_are_given();

}  // namespace spinlens
