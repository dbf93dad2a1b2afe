// The memory that the system leaves to this process.

#include <fmt/format.h>
#include <pthread.h>
#include <sys/resource.h>

#ifdef __linux__
#include <malloc.h>
#endif

#include <algorithm>
#include <fstream>
#include <optional>
#include <string_view>

#include <spinlens/core/machine.hpp>
#include "workers/sizing.hpp"

namespace spinlens::campaign {
namespace {

/// The value of a line such as "MemAvailable:  1024 kB".
std::optional<std::size_t> bytes_in(const char* path, std::string_view key) {
  std::ifstream file(path);
  std::size_t kibibytes = 0;
  for (std::string word; file >> word;) {
    if (word == key && file >> kibibytes) return kibibytes * 1024;
  }
  return std::nullopt;
}

std::size_t stack_size() {
  pthread_attr_t attributes;
  std::size_t size = 0;
  pthread_attr_init(&attributes);
  pthread_attr_getstacksize(&attributes, &size);
  pthread_attr_destroy(&attributes);
  return size;
}

}  // namespace

MemoryAllowance memory_allowance(int ranks_on_node, int threads) {
  const MemoryLimit tightest = memory_limit(ranks_on_node);
  MemoryAllowance allowance{static_cast<std::size_t>(tightest.bytes), tightest.source};
  if (!tightest.shared) {
    // A ulimit counts what is only mapped, too. One set of threads inspects files, another
    // computes, and a third may write.
    const char* mapped = tightest.source == "ulimit -v" ? "VmSize:" : "VmData:";
    const std::size_t taken = bytes_in("/proc/self/status", mapped).value_or(0) +
                              3 * static_cast<std::size_t>(threads) * stack_size();
    allowance.limit -= std::min(allowance.limit, taken);
    allowance.cause += ", less the libraries and the threads' stacks";
  } else if (ranks_on_node > 1) {
    allowance.cause += fmt::format(", divided among {} ranks", ranks_on_node);
  }
  const auto unused = bytes_in("/proc/meminfo", "MemAvailable:");
  allowance.free = std::min(allowance.limit, unused ? *unused / ranks_on_node : allowance.limit);
  return allowance;
}

void spare_address_space() {
#ifdef M_ARENA_MAX
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) mallopt(M_ARENA_MAX, 1);
#endif
}

}  // namespace spinlens::campaign
