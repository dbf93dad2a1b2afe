#pragma once

#include <optional>

#include <spinlens/core/geometry.hpp>

// Where on the sky a grid's pixels lie. All angles are in degrees.
namespace spinlens::plot {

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
};

/// A square of sky.
struct CloseUp {
  double longitude = 0, latitude = 0, side = 0;
};

bool covers_sphere(const Geometry& grid);
/// The typical distance between the grid's pixels.
double pixel_size(const Geometry& grid);
Footprint footprint_of(const Geometry& grid);

/// A square about a hundred pixels across. Of those that the grid fills best, it is the nearest to
/// the middle of the footprint. It is absent if the pixels are too scattered to find one.
std::optional<CloseUp> choose_close_up(const Geometry& grid, const Footprint& footprint);

}  // namespace spinlens::plot
