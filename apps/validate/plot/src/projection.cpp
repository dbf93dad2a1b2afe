#include <algorithm>
#include <cmath>

#include <spinlens/core/rings.hpp>

#include "footprint.hpp"

namespace spinlens::plot {
namespace {

std::int64_t pixel_towards(const Geometry& grid, double sin_latitude, double longitude) {
  return pixel_at(grid, std::acos(std::clamp(sin_latitude, -1.0, 1.0)),
                  positive_longitude(longitude));
}

}  // namespace

std::int64_t CloseUp::pixel(const Geometry& grid, double left, double up) const {
  const double reach = std::tan(side * kDegree / 2);
  const double sine = std::sin(latitude * kDegree);
  const double cosine = std::cos(latitude * kDegree);
  const double x = cosine - reach * up * sine;
  const double y = reach * left;
  const double z = sine + reach * up * cosine;
  return pixel_towards(grid, z / std::hypot(x, y, z), longitude * kDegree + std::atan2(y, x));
}

std::int64_t Footprint::pixel(const Geometry& grid, double left, double up) const {
  using std::numbers::pi;
  if (shape == Shape::rectangle) {
    // It is evenly spaced in longitude and in latitude.
    return pixel_towards(grid, std::sin(std::lerp(south, north, (up + 1) / 2) * kDegree),
                         std::lerp(west, east, (left + 1) / 2) * kDegree);
  }
  const double radius = std::hypot(left, up);
  if (radius >= 1) return kOffSphere;
  if (shape == Shape::polar_cap) {
    // It is evenly spaced in latitude. Longitude 0 is below the north pole, or above the south one.
    const double pole = std::copysign(90.0, rim());
    return pixel_towards(grid, std::sin(std::lerp(pole, rim(), radius) * kDegree),
                         std::atan2(left, pole > 0 ? -up : up));
  }
  // Mollweide's projection, with longitude 0 in the middle.
  const double half_width = std::sqrt(1 - up * up);
  return pixel_towards(grid, 2 * (std::asin(up) + up * half_width) / pi, pi * left / half_width);
}

}  // namespace spinlens::plot
