#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>

#include "canvas.hpp"
#include "footprint.hpp"

namespace spinlens::plot {

/// The room in pixels that a panel's axes take to the left of its image.
inline constexpr int kAxesLeft = 60;

/// Which pixels of a grid each pixel of an image shows.
struct View {
  /// `locate` is the `pixel` of a Footprint or of a CloseUp.
  View(int columns, int rows, const std::function<std::int64_t(double, double)>& locate,
       const Execution& execution);

  int width, height;
  /// (image pixel, sample)
  std::vector<std::int64_t> samples;
};

/// The image of one map, with its caption, its axes and its colour bar.
struct Panel {
  const View* view = nullptr;
  /// What the view shows. A close-up keeps the default, a globe, which has no axes either.
  Footprint footprint;
  /// Whether the axes are called right ascension and declination.
  bool is_equatorial = false;
  std::span<const double> map;
  std::string caption, unit;
  /// That of the slot whose middle it takes, in pixels.
  int width = 0;

  /// In pixels, with the gap below.
  [[nodiscard]] int height() const;
  void draw(Canvas& canvas, int centre, int top) const;
};

}  // namespace spinlens::plot
