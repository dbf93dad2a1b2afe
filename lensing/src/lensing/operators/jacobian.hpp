#pragma once

#include <optional>

#include <spinlens/core/alm.hpp>

#include "lensing/operators/grid_field.hpp"

namespace spinlens {

/// At each pixel, the solid angle at its source over its own. Immutable.
class Jacobian {
 public:
  /// `deflection` is that of these potentials on this schedule, and must outlive this.
  Jacobian(AlmView phi, AlmView curl, const RingSchedule& schedule, const GridField& deflection,
           double epsilon, const Execution& execution);

  [[nodiscard]] const GridField& field() const { return *field_; }

  /// Multiplies each component by the Jacobian.
  /// Throws std::invalid_argument where rays cross, since lensing then has no inverse.
  [[nodiscard]] BatchStep multiplier(const Execution& execution) const;

 private:
  std::optional<GridField> field_;
  double least_ = 1;
  std::int64_t crossings_ = 0;
};

}  // namespace spinlens
