#pragma once

#include <cstdint>
#include <optional>

/// The limits of the process's control groups, of version 1 or 2. A limit on an ancestor binds too.
namespace spinlens {

std::optional<std::int64_t> cgroup_bytes();

/// The CPU quota, rounded up to whole cores.
std::optional<int> cgroup_cores();

}  // namespace spinlens
