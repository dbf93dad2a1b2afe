#pragma once

#include <cstdint>
#include <numbers>
#include <optional>

#include <spinlens/core/geometry.hpp>

// Where on the sky a grid's pixels lie, and where in an image. All angles are in degrees. The sky
// is seen from inside: north is up, and longitude grows to the left.
namespace spinlens::plot {

inline constexpr double kDegree = std::numbers::pi / 180;

/// For a point of an image that is not on the sphere. -1 is for one where the grid has no pixel.
inline constexpr std::int64_t kOffSphere = -2;

/// A box that holds every pixel of a grid, and the shape in which it is best drawn.
struct Footprint {
  enum class Shape { globe, rectangle, polar_cap };

  Shape shape = Shape::globe;
  /// `east` is the larger, by at most a turn. A box that holds longitude 0 has it as 0, not 360.
  double west = -180, east = 180;
  double south = -90, north = 90;

  [[nodiscard]] double height() const { return north - south; }
  /// The width on the sky, along the middle of the box.
  [[nodiscard]] double width() const;
  /// The latitude of a polar cap's edge.
  [[nodiscard]] double rim() const { return south + north > 0 ? south : north; }
  /// The grid's pixel at a point of the image. `left` and `up` run from -1 to 1.
  [[nodiscard]] std::int64_t pixel(const Geometry& grid, double left, double up) const;
};

/// A square of sky.
struct CloseUp {
  double longitude = 0, latitude = 0, side = 0;

  /// As that of a Footprint, in the gnomonic projection.
  [[nodiscard]] std::int64_t pixel(const Geometry& grid, double left, double up) const;
};

bool covers_sphere(const Geometry& grid);
/// The typical distance between the grid's pixels.
double pixel_size(const Geometry& grid);
Footprint footprint_of(const Geometry& grid);

/// A square about a hundred pixels across. Of those that the grid fills best, it is the nearest to
/// the middle of the footprint. It is absent if the pixels are too scattered to find one.
std::optional<CloseUp> choose_close_up(const Geometry& grid, const Footprint& footprint);

}  // namespace spinlens::plot
