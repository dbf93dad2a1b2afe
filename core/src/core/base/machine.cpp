#include <algorithm>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "core/base/cgroup.hpp"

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

}  // namespace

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

}  // namespace spinlens
