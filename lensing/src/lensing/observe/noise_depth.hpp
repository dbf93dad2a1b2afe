#pragma once

#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/rings.hpp>
#include <spinlens/lensing/settings.hpp>

#include "lensing/fields/gaussians.hpp"

namespace spinlens {

/// Throws std::invalid_argument if the instrument has both a depth map and a hits map, or one that
/// does not fit the grid, is negative or not finite, or has no hits.
void check_depth(const Instrument& instrument, const Geometry& grid);

/// The factor on the noise's rms in each pixel, which an instrument's depth map or hits map gives.
class NoiseDepth {
 public:
  /// Both must outlive this.
  NoiseDepth(const Instrument& instrument, const Geometry& grid);

  /// For each pixel of one of the grid's rings.
  [[nodiscard]] std::vector<double> on(const Ring& ring) const;
  /// maps += depth times noise. Both: (component, pixel)
  void add_scaled(View2<const double> noise, View2<double> maps, const Execution& execution) const;
  /// Sets the pixels without hits to zero.
  void clear_unobserved(View2<double> maps) const;

 private:
  const Instrument& instrument_;
  const Geometry& grid_;
  /// The mean over the pixels with hits.
  double hits_per_area_ = 0;
};

/// Adds one split's white noise, whose variance falls as each pixel's area grows, times the
/// depth. maps: (3, pixel). A pixel's noise is the same in either ordering, and on any part of the
/// sky as on all of it.
void add_noise(const Instrument& instrument, const NoiseDepth& depth, const DrawKey& key,
               const Geometry& grid, View2<double> maps, const Execution& execution);

}  // namespace spinlens
