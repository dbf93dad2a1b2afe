#pragma once

#include <span>
#include <vector>

#include "core/base/parallel.hpp"
#include "core/nufft/ring_schedule.hpp"
#include "core/nufft/ring_table.hpp"
#include "core/nufft/ring_transform.hpp"

namespace spinlens {

/// Sums maps on any rings, times their pixel areas, into what the adjoint pass takes.
/// It is the transpose of sampling oversampled fields, with the same accuracy.
class RingQuadrature {
 public:
  /// The pixels must outlive this.
  RingQuadrature(int lmax, std::span<const int> spins, const RingSchedule& pixels, double epsilon,
                 const Execution& execution);
  RingQuadrature(const RingQuadrature&) = delete;
  RingQuadrature& operator=(const RingQuadrature&) = delete;

  /// Takes the maps, each ring once. The sink must not outlive this.
  RingSink sink(const Execution& execution);
  /// Afterwards, fills the blocks of an adjoint pass.
  [[nodiscard]] TorusCallback producer(const Execution& execution) const;

 private:
  struct Scratch;
  void produce(const TorusBlock& block, int component, int first_order, Scratch& scratch) const;

  const RingSchedule& pixels_;
  std::vector<int> component_spins_;
  Stencil stencil_;
  RowSizes lengths_;
  std::vector<double> correction_;
  Fft fft_;
  std::vector<int> orders_;
  std::vector<Stencil::Taps> taps_;
  RingTable table_;
};

}  // namespace spinlens
