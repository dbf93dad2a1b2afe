#pragma once

#include <functional>

#include "core/plan/ring_schedule.hpp"

namespace spinlens {

/// Fields that are read at the same pixels again and again. They stay in their tables, unless their
/// values take at most twice the memory of those: then reading them is a copy. Immutable.
class GridField {
 public:
  /// Makes the step that evaluates the fields, and owns their tables.
  using Sampler = std::function<BatchStep(const Execution&)>;

  /// Goes through every batch once, and shows its values to `inspect`.
  GridField(const RingSchedule& schedule, int components, const Sampler& sampler,
            std::size_t table_bytes, const BatchStep& inspect, const Execution& execution);

  /// Fills in the values. The step must not outlive this.
  [[nodiscard]] BatchStep reader(const Execution& execution) const;
  [[nodiscard]] std::size_t memory() const { return bytes_; }

 private:
  Sampler sampler_;  // Empty where the values are kept
  std::size_t bytes_;
  Buffer<double> memory_;
  View2<double> values_;  // Batch after batch
};

}  // namespace spinlens
