#pragma once

#include <functional>
#include <stdexcept>
#include <string>

namespace spinlens {

/// Controls how a long call runs. None of these settings changes its result, even in the last bit.
struct Execution {
  /// The number of threads, or 0 for default_threads().
  int threads = 0;
  /// Polled often, and only on the calling thread. If it returns true, the call throws Cancelled.
  std::function<bool()> cancelled;
  /// Receives the fraction of the work that is done, from 0 to 1, only on the calling thread.
  std::function<void(double)> progress;
};

class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("cancelled") {}
};

/// OMP_NUM_THREADS if it is set. Otherwise the number of cores that the process may use, limited by
/// its cgroup's CPU quota.
int default_threads();

/// The instruction set in use: "avx512", "avx2", "sse4", "portable" or another Highway target. The
/// environment variable SPINLENS_SIMD names the highest one that may be used. An unknown name there
/// throws std::invalid_argument.
std::string instruction_set();

}  // namespace spinlens
