#pragma once

#include <string_view>

#include "canvas.hpp"
#include "footprint.hpp"

namespace spinlens::plot {

/// Where an image lies on the canvas, in pixels.
struct Box {
  int left = 0, top = 0, width = 0, height = 0;
};

/// The room that the axes take to the left of an image, below it, and above a polar cap.
inline constexpr int kAxesLeft = 60;
inline constexpr int kAxesBelow = 44;
inline constexpr int kAxesAbove = 22;

/// Draws a border with ticks, numbers and titles around View::rectangle.
void draw_axes(Canvas& canvas, const Box& frame, const Footprint& footprint,
               std::string_view longitude_title, std::string_view latitude_title);

/// Marks longitudes around the rim of View::polar_cap, and gives the latitude of the rim.
void draw_polar_axes(Canvas& canvas, const Box& frame, const Footprint& footprint);

}  // namespace spinlens::plot
