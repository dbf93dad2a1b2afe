#pragma once

#include <cstdint>

#include <spinlens/core/view.hpp>

namespace spinlens {

/// bend_rays works on whole groups of so many rays.
inline constexpr int kBentTogether = 8;

/// Rays on the unit sphere. Each array has a southward and an eastward row, in the basis of the
/// ray's own pixel. The rows go on to a whole group, with zeros.
struct RayStates {
  /// The geodesic from the pixel to where the ray is now.
  View2<double> steps;
  /// The ray's velocity, transported back along that geodesic.
  View2<double> velocities;
};

/// What a plane does: a ray's velocity grows by `gain` times its kick, and the ray then follows a
/// geodesic for this time.
struct Bend {
  double gain, time;
};

/// The longest way that a ray has just gone, and the longest of the new steps.
struct BentReach {
  double way, step;
};

/// kicks: transported like the velocities. Their rows can be read to the end of a whole group.
/// The result holds only for rays that stay clear of their pixel's antipode.
BentReach bend_rays(const Bend& bend, View2<const double> kicks, const RayStates& rays);

}  // namespace spinlens
