#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <limits>

#include <spinlens/core/machine.hpp>

#include "core/base/cgroup.hpp"

namespace spinlens {
namespace {

constexpr std::int64_t kUnlimited = std::numeric_limits<std::int64_t>::max();

template <class Resource>
std::int64_t rlimit_bytes(Resource resource) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0) return kUnlimited;
  return static_cast<std::int64_t>(std::min<rlim_t>(limit.rlim_cur, kUnlimited));
}

}  // namespace

MemoryLimit memory_limit(int sharers) {
  const std::int64_t physical = std::int64_t{sysconf(_SC_PHYS_PAGES)} * sysconf(_SC_PAGESIZE);
  return std::min<MemoryLimit>({{physical / sharers, "this machine", true},
                                {cgroup_bytes().value_or(kUnlimited) / sharers, "its cgroup", true},
                                {rlimit_bytes(RLIMIT_AS), "ulimit -v", false},
                                {rlimit_bytes(RLIMIT_DATA), "ulimit -d", false}},
                               [](const auto& a, const auto& b) { return a.bytes < b.bytes; });
}

}  // namespace spinlens
