#pragma once

#include "core/engine/tables.hpp"
#include "lensing/fields/sky_fields.hpp"

namespace spinlens {

/// At each pixel, the solid angle at its source over its own. Immutable.
class Jacobian {
 public:
  /// `d` is the deflection of these potentials at these pixels. Of the options it takes epsilon,
  /// the precision and the device.
  Jacobian(const SkyFields& potentials, const MapStream& d, const RingSchedule& pixels,
           const LensOptions& options, const Execution& execution);

  [[nodiscard]] const MapStream& map() const { return map_; }
  [[nodiscard]] bool rays_cross() const { return crossings_ > 0; }
  /// Throws std::invalid_argument where rays cross, since lensing then has no inverse.
  [[nodiscard]] const MapStream& positive_map() const;

 private:
  MapStream map_;
  double least_ = 1;
  std::int64_t crossings_ = 0;
};

}  // namespace spinlens
