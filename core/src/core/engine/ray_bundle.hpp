#pragma once

#include <vector>

#include "core/cpu/geodesics/bending.hpp"
#include "core/engine/tables.hpp"

namespace spinlens {

/// A ray from each pixel, which one plane after another bends. However many those are, the rays
/// are then Rays like any others, with one geodesic from each pixel to its ray.
class RayBundle {
 public:
  /// The pixels must outlive it. It takes no large memory until it is bent.
  explicit RayBundle(const RingSchedule& pixels);

  /// Kicks each ray by the field of spin 1 that the tables have where it is, and moves it on.
  /// Throws std::invalid_argument if a ray may have gone as far as its pixel's antipode.
  void bend(const Tables& kicks, const Bend& bend, const Execution& execution);
  /// Frees the velocities, so the rays cannot be bent again.
  void stop() { velocities_ = {}; }

  /// Where they are now, for as long as the bundle lasts. It must have been bent.
  [[nodiscard]] Rays rays() const;

  /// The bytes of the steps, and as many for the velocities.
  [[nodiscard]] std::size_t step_memory() const { return size_ * sizeof(double); }

 private:
  const RingSchedule& pixels_;
  std::size_t size_;
  Buffer<double> steps_, velocities_;
  /// The longest step of each batch.
  std::vector<double> margins_;
};

}  // namespace spinlens
