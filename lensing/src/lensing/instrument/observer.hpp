#pragma once

#include <array>
#include <vector>

#include <spinlens/lensing/settings.hpp>

#include "core/transforms/grid_transform.hpp"
#include "lensing/instrument/instrument.hpp"

namespace spinlens {

/// Makes the maps that the instrument sees: the lensed sky times the beam, plus noise. It is a
/// cheap plan until it is used, and then keeps its memory.
class Observer {
 public:
  /// The settings must outlive this, and `grid` is theirs.
  Observer(const Settings& settings, const Geometry& grid);

  /// maps: T, Q and U. They hold the noise alone if `lensed` is empty.
  void observe(std::int64_t index, const Teb<AlmView>& lensed, View2<double> maps,
               const Execution& execution);

  [[nodiscard]] PlanMemory memory(int workers);

 private:
  const Settings& settings_;
  /// lmax, but at least the spin of polarization.
  int lmax_;
  Beam beam_;
  /// The rms of the correlated noise's T, E and B at each degree. Empty where there is none.
  std::array<std::vector<double>, 3> noise_;
  GridTransform transform_;
};

}  // namespace spinlens
