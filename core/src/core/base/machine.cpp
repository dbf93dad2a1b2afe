#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>
#include <string>
#include <vector>

#include <sys/resource.h>
#include <unistd.h>

#include <spinlens/core/machine.hpp>

namespace spinlens {
namespace {

// The folders of the groups that a controller has the process in, and of their ancestors.
std::vector<std::filesystem::path> cgroup_folders(const std::string& controller) {
  const std::filesystem::path mount = "/sys/fs/cgroup";
  std::vector<std::filesystem::path> folders;
  std::ifstream groups("/proc/self/cgroup");
  // Each line is "id:controllers:path", with no controllers in version 2.
  for (std::string id, controllers, path; std::getline(groups, id, ':') &&
                                          std::getline(groups, controllers, ':') &&
                                          std::getline(groups, path);) {
    const bool is_listed =
        ("," + controllers + ",").find("," + controller + ",") != std::string::npos;
    if (!controllers.empty() && !is_listed) continue;
    for (auto group = std::filesystem::path(path).relative_path();; group = group.parent_path()) {
      folders.push_back((is_listed ? mount / controller : mount) / group);
      if (group.empty()) break;
    }
  }
  return folders;
}

// Of version 1 or 2. A limit on an ancestor binds too.
std::optional<std::int64_t> cgroup_bytes() {
  std::optional<std::int64_t> least;
  for (const std::filesystem::path& folder : cgroup_folders("memory")) {
    for (const char* file : {"memory.max", "memory.limit_in_bytes"}) {
      std::int64_t bytes = 0;
      if (std::ifstream(folder / file) >> bytes) least = std::min(bytes, least.value_or(bytes));
    }
  }
  return least;
}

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

std::optional<int> cgroup_cores() {
  std::optional<int> least;
  for (const std::filesystem::path& folder : cgroup_folders("cpu")) {
    // Without a limit, the quota is "max" in version 2 and -1 in version 1.
    std::int64_t quota = 0, period = 0;
    if (!(std::ifstream(folder / "cpu.max") >> quota >> period)) {
      std::ifstream(folder / "cpu.cfs_quota_us") >> quota;
      std::ifstream(folder / "cpu.cfs_period_us") >> period;
    }
    if (quota <= 0 || period <= 0) continue;
    const auto cores = static_cast<int>(std::min<std::int64_t>((quota - 1) / period + 1, 1 << 20));
    least = std::min(cores, least.value_or(cores));
  }
  return least;
}

std::string environment_text(const char* variable) {
  constexpr const char* kBlanks = " \t\n\v\f\r";
  const char* value = std::getenv(variable);
  std::string text = value == nullptr ? "" : value;
  text.erase(text.find_last_not_of(kBlanks) + 1);
  return text.erase(0, text.find_first_not_of(kBlanks));
}

bool threads_are_given() {
  const std::string text = environment_text("OMP_NUM_THREADS");
  char* end = nullptr;
  // After a comma come the threads of nested regions.
  return std::strtol(text.c_str(), &end, 10) > 0 && (*end == '\0' || *end == ',');
}

}  // namespace spinlens
