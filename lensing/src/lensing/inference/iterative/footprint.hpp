#pragma once

#include <functional>

#include "core/base/reusable.hpp"
#include "lensing/inference/filter/observed_pixels.hpp"

namespace spinlens {

/// Multiplies scalar fields by a function of a survey's depth. Threads may share one.
class FootprintWindow {
 public:
  /// `weights` is one map. The window is of(the weight per steradian) where that is positive, and
  /// zero elsewhere.
  FootprintWindow(const Geometry& grid, int lmax, const MapsIn& weights,
                  const std::function<double(double depth)>& of, const Execution& execution);

  /// The result is `after` times the window times `before` times the field. Those are functions of
  /// l. The two fields may be the same.
  void apply(const Alm& field, const std::vector<double>& before, const std::vector<double>& after,
             Alm& result, const Execution& execution) const;

 private:
  ObservedPixels pixels_;
  /// With the area of each pixel.
  PixelValues window_;
  TablePlan plan_;
  struct Room {
    Tables tables;
    PixelValues values;
  };
  Reusable<Room> room_;
};

}  // namespace spinlens
