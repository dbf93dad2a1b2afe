#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/grid.hpp>

namespace spinlens::plot {

/// A square of sky at longitude 0. Angles are in radians.
struct Patch {
  double latitude = 0, side = 0;
};

/// About a hundred pixels across, in the middle of the part of the sky that the grid covers.
Patch choose_patch(const Grid& grid);

/// Which pixels of a grid each pixel of an image shows. The sky is seen from inside: north is up,
/// and longitude grows to the left from 0 in the middle.
class View {
 public:
  /// The full sky, twice as wide as high.
  static View mollweide(const Grid& grid, int height, const Execution& execution);
  static View gnomonic(const Grid& grid, const Patch& patch, int side, const Execution& execution);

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
