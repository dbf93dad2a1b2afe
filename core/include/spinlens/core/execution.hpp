#pragma once

#include <functional>
#include <stdexcept>
#include <string>

namespace spinlens {

/// How a heavy call runs. Nothing here changes a bit of its result.
struct Execution {
  /// 0 means default_threads().
  int threads = 0;
  /// Polled often, on the calling thread alone. Once it returns true the call throws Cancelled.
  std::function<bool()> cancelled;
  /// Told the finished share of the call, from 0 to 1, on the calling thread alone.
  std::function<void(double)> progress;
};

class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("cancelled") {}
};

/// OMP_NUM_THREADS, else the cores that the process may use, within its cgroup's CPU quota.
int default_threads();

/// The instruction set in use: "avx512", "avx2", "sse4", "portable" or another of Highway's.
/// The environment variable SPINLENS_SIMD caps it; an unknown name throws std::invalid_argument.
std::string instruction_set();

}  // namespace spinlens
