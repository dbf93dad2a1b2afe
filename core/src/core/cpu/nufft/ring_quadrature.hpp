#pragma once

#include <span>
#include <vector>

#include "core/cpu/nufft/ring_table.hpp"
#include "core/cpu/nufft/ring_transform.hpp"
#include "core/plan/ring_schedule.hpp"

namespace spinlens {

/// Sums maps on any rings into what the adjoint pass takes. It is the exact transpose of sampling
/// OversampledTables of the same plan. It is a cheap plan until it is
/// used.
class RingQuadrature {
 public:
  RingQuadrature(const TablePlan& plan, const RingSchedule& schedule, TableMemory memory);
  RingQuadrature(const RingQuadrature&) = delete;
  RingQuadrature& operator=(const RingQuadrature&) = delete;

  [[nodiscard]] bool serves(const RingSchedule& schedule) const {
    return grid_.is_copy_of(schedule.geometry());
  }
  /// The bytes of its table, and of one worker of its producer.
  [[nodiscard]] std::size_t memory() const;
  [[nodiscard]] std::size_t producer_memory() const;

  /// Takes the maps, each batch once. The result must not outlive this.
  BatchVisit collector(const Execution& execution);
  /// Afterwards, fills the blocks of an adjoint pass. Each ring counts with its weight, or with 1
  /// if there are none.
  [[nodiscard]] TorusCallback producer(std::span<const double> ring_weights,
                                       const Execution& execution) const;

 private:
  Geometry grid_;
  int kmax_;
  std::vector<int> spins_;
  Stencil stencil_;
  RowSizes sizes_;
  std::vector<int> orders_;
  std::vector<Stencil::Taps> taps_;
  RingTable table_;
};

}  // namespace spinlens
