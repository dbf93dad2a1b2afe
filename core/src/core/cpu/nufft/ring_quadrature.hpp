#pragma once

#include <span>
#include <vector>

#include "core/cpu/nufft/ring_table.hpp"
#include "core/cpu/nufft/ring_transform.hpp"
#include "core/plan/ring_schedule.hpp"

namespace spinlens {

/// Sums maps on any rings into what the adjoint pass takes. It is the exact transpose of sampling
/// OversampledTables of the same band limit, spins and epsilon. It is a cheap plan until it is
/// used.
class RingQuadrature {
 public:
  RingQuadrature(int lmax, std::span<const int> spins, const RingSchedule& schedule, double epsilon,
                 TableMemory memory = {});
  RingQuadrature(const RingQuadrature&) = delete;
  RingQuadrature& operator=(const RingQuadrature&) = delete;

  [[nodiscard]] int lmax() const { return lmax_; }
  [[nodiscard]] const std::vector<int>& spins() const { return spins_; }
  /// The bytes of its table, and of one worker of its producer.
  [[nodiscard]] std::size_t memory() const;
  [[nodiscard]] std::size_t producer_memory() const;

  /// Takes its memory ahead of `collector`, which would otherwise do so.
  void allocate(const Execution& execution) { table_.allocate(execution); }
  /// Takes the maps, each batch once. The step must not outlive this.
  BatchStep collector(const Execution& execution);
  /// Afterwards, fills the blocks of an adjoint pass. Each ring counts with its weight, or with 1
  /// if there are none.
  [[nodiscard]] TorusCallback producer(std::span<const double> ring_weights,
                                       const Execution& execution) const;

 private:
  int lmax_;
  std::vector<int> spins_;
  Stencil stencil_;
  RowSizes sizes_;
  std::vector<int> orders_;
  std::vector<Stencil::Taps> taps_;
  RingTable table_;
};

}  // namespace spinlens
