#pragma once

#include <span>
#include <vector>

#include "core/base/direction.hpp"
#include "core/cpu/delta/delta_pass.hpp"
#include "core/cpu/fft/fft.hpp"

namespace spinlens {

/// Goes between the sums of a RingMatrix and the G of the tapered field. A worker owns one.
class RingTorus {
 public:
  RingTorus(const PassPlan& pass, std::span<const int> spins, int orders_per_block);

  /// Room for the G of the same orders.
  TorusBlock block_for(const TorusBlock& sums) {
    return {sums.first_order, sums.orders, static_cast<int>(norm_.size()) - 1, torus_.data()};
  }
  /// Fills that block from the sums, or for the adjoint the sums from that block.
  void convert(Direction direction, const TorusBlock& sums);

 private:
  [[nodiscard]] int period() const { return rings_.circle / rings_.periods; }
  /// How many rings from theta = 0 a ring lies.
  [[nodiscard]] int place_of(int ring) const {
    return rings_.counts_from_south() ? rings_.circle / 2 - ring : ring;
  }
  /// Between a column of sums and the values by place.
  void gather(std::span<const Complex> sums, bool is_even, Complex* values) const;
  void scatter(const Complex* values, bool is_even, std::span<Complex> sums) const;

  PassRings rings_;
  std::vector<int> spins_;
  std::vector<double> taper_, norm_;
  Fft forward_, backward_;
  Buffer<Complex> torus_, circle_, spectrum_;
  /// The even and the odd column on the rings, and a column of G for an order that is missing.
  std::array<std::vector<Complex>, 2> values_;
  std::vector<Complex> spare_;
};

}  // namespace spinlens
