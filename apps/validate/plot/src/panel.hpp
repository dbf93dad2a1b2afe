#pragma once

#include <span>
#include <string>

#include "canvas.hpp"
#include "footprint.hpp"
#include "projection.hpp"

namespace spinlens::plot {

/// The room in pixels that a panel's axes take to the left of its image.
inline constexpr int kAxesLeft = 60;

/// The image of one map, with its caption, its axes and its colour bar.
struct Panel {
  const View* view = nullptr;
  /// What the view shows, or null for a close-up. A globe and a close-up have no axes.
  const Footprint* footprint = nullptr;
  /// Whether the axes are called right ascension and declination.
  bool is_equatorial = false;
  std::span<const double> map;
  std::string caption, unit;

  /// In pixels, with the gap below.
  [[nodiscard]] int height() const;
  void draw(Canvas& canvas, int centre, int top) const;
};

}  // namespace spinlens::plot
