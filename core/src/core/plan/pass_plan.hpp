#pragma once

#include <memory>
#include <optional>
#include <span>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/device.hpp>
#include <spinlens/core/recursion.hpp>

#include "core/plan/ring_schedule.hpp"

namespace spinlens {

class KeptFactors;

/// Evenly spaced rings on which a pass evaluates the harmonics, in the place of Delta. A taper
/// takes the field to zero outside the colatitudes that are wanted, so its G follows from these
/// rings alone. docs/transforms.md has the method.
struct PassRings {
  /// Ring j lies at theta = 2 pi j / circle. The pass takes those in [first, end).
  int circle, first, end;
  /// The rings over which the taper falls, in the north and in the south. It is 0 at a pole.
  int north_taper, south_taper;
  /// The taper's spectrum falls by exp(-decay).
  double decay;
  /// About a pole, the tapered field may be repeated this often around the circle. Its G then holds
  /// only the multiples of that in k, and theta counts from that pole.
  int periods = 1;

  [[nodiscard]] bool counts_from_south() const { return periods > 1 && first > 0; }

  bool operator==(const PassRings&) const = default;
};

/// One pass over the Wigner matrices. Tables whose plans have the same one share it.
struct PassPlan {
  int lmax = 0;
  /// The error of the whole operator, of which the pass takes up to a tenth. With 0 it is exact.
  double epsilon = 0;
  Recursion recursion = Recursion::degree;
  DeltaTable table;
  /// Where it leaves the factors of its compressed blocks for later passes, if anywhere.
  std::shared_ptr<KeptFactors> factors;
  /// From this degree on, its products are taken in single precision.
  int first_single_degree = kMaxBandLimit + 1;
  /// The orders from this one on count as zero.
  int end_order = kMaxBandLimit + 1;
  std::optional<PassRings> rings;
  /// On a GPU it is exact, and of all the above only `lmax` counts.
  Device device = Device::cpu;

  /// Takes the cheapest route for fields of these spins that are wanted only at these colatitudes.
  /// `for_gradients` allows for the slope of a field, which magnifies errors by up to lmax.
  void confine(Colatitudes colatitudes, std::span<const int> spins, bool for_gradients);
  /// Repeats a polar cap as often as it fits, which shortens the FFTs in theta. Only tables that
  /// are interpolated along rays can take such a G.
  void repeat_cap();

  [[nodiscard]] int orders() const { return std::min(end_order, lmax + 1); }
  /// The highest k of G, which a taper raises.
  [[nodiscard]] int kmax() const { return rings ? rings->circle / 2 - 1 : lmax; }
  [[nodiscard]] int periods() const { return rings ? rings->periods : 1; }
  /// The last element of a column of G.
  [[nodiscard]] int last_element() const { return kmax() / periods(); }
  bool operator==(const PassPlan&) const = default;
};

}  // namespace spinlens
