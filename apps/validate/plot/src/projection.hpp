#pragma once

#include <cstdint>
#include <numbers>
#include <span>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/geometry.hpp>

#include "footprint.hpp"

namespace spinlens::plot {

inline constexpr double kDegree = std::numbers::pi / 180;

/// The pixel at a point of a close-up, or -1 if the grid has none there. `east` and `north` run
/// from -1 to 1.
std::int64_t gnomonic_pixel(const Geometry& grid, const CloseUp& square, double east, double north);

/// Which pixels of a grid each pixel of an image shows. The sky is seen from inside: north is up,
/// and longitude grows to the left.
class View {
 public:
  /// The full sky, twice as wide as high, with longitude 0 in the middle.
  static View mollweide(const Geometry& grid, int height, const Execution& execution);
  /// The footprint's box, evenly spaced in longitude and in latitude.
  static View rectangle(const Geometry& grid, const Footprint& box, int width, int height,
                        const Execution& execution);
  /// A disc from the nearer pole out to the latitude `rim` in degrees, evenly spaced in latitude.
  /// Longitude 0 is below the north pole, and above the south pole.
  static View polar_cap(const Geometry& grid, double rim, int side, const Execution& execution);
  static View gnomonic(const Geometry& grid, const CloseUp& square, int side,
                       const Execution& execution);

  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] int height() const { return height_; }
  /// Whether the image's pixel, counted by rows from the top left, lies on the sphere.
  [[nodiscard]] bool on_sphere(std::size_t pixel) const;
  /// The map's mean over each pixel of the image, or NaN where the grid has none.
  [[nodiscard]] std::vector<double> render(std::span<const double> map) const;

 private:
  template <class Locate>
  View(int width, int height, const Execution& execution, const Locate& locate);

  int width_, height_;
  /// (image pixel, sample). Negative outside the grid.
  std::vector<std::int64_t> samples_;
};

}  // namespace spinlens::plot
