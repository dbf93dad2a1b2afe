#pragma once

#include <algorithm>
#include <cstddef>

namespace spinlens {

/// The bytes that a plan keeps from call to call, and those that it takes only during a call.
struct PlanMemory {
  std::size_t kept = 0;
  std::size_t scratch = 0;

  /// Adds a plan that runs before or after this one.
  PlanMemory& operator+=(const PlanMemory& other) {
    kept += other.kept;
    scratch = std::max(scratch, other.scratch);
    return *this;
  }
  [[nodiscard]] std::size_t peak() const { return kept + scratch; }
};

}  // namespace spinlens
