#include "axes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "plot/picture.hpp"
#include "projection.hpp"

namespace spinlens::plot {
namespace {

/// In pixels.
constexpr double kTickLength = 5;
constexpr double kAxisTextSize = 10;

/// Round angles from `low` to `high`, at least `gap` pixels apart on an axis of `length` pixels.
std::vector<double> tick_angles(double low, double high, int length, int gap) {
  const double least = (high - low) * gap / length;
  const double step = least > 20 ? 30 * std::ceil(least / 30) : round_up_nicely(least);
  return multiples_within(step, low, high);
}

std::string in_degrees(double angle) { return fmt::format("{:g}°", angle); }

}  // namespace

void draw_axes(Canvas& canvas, const Box& frame, const Footprint& footprint,
               std::string_view longitude_title, std::string_view latitude_title) {
  // The border runs through the middle of the pixels that surround the image.
  const double left = frame.left - 0.5;
  const double right = frame.left + frame.width + 0.5;
  const double top = frame.top - 0.5;
  const double bottom = frame.top + frame.height + 0.5;
  for (const double x : {left, right}) canvas.stroke({x, top, x, bottom}, 1);
  for (const double y : {top, bottom}) canvas.stroke({left, y, right, y}, 1);

  for (const double angle : tick_angles(footprint.west, footprint.east, frame.width, 50)) {
    const double share = (footprint.east - angle) / (footprint.east - footprint.west);
    const double x = frame.left + share * frame.width;
    canvas.stroke({x, bottom, x, bottom + kTickLength}, 1);
    canvas.write(in_degrees(angle), x + 2, bottom + 20, kAxisTextSize, Align::centre);
  }
  // A step is at most 2.5 gaps, so even a low image gets two ticks.
  const int gap = std::min(26, frame.height / 5);
  for (const double angle : tick_angles(footprint.south, footprint.north, frame.height, gap)) {
    const double y = frame.top + (footprint.north - angle) / footprint.height() * frame.height;
    canvas.stroke({left - kTickLength, y, left, y}, 1);
    canvas.write(in_degrees(angle), left - 9, y + kAxisTextSize / 2, kAxisTextSize, Align::right);
  }
  canvas.write(longitude_title, (left + right) / 2, bottom + 38, kAxisTextSize, Align::centre);
  canvas.write_upwards(latitude_title, left - kAxesLeft + 6, (top + bottom) / 2, kAxisTextSize);
}

void draw_polar_axes(Canvas& canvas, const Box& frame, const Footprint& footprint) {
  const double radius = frame.width / 2.0;
  const double x = frame.left + radius;
  const double y = frame.top + radius;
  for (int longitude = 0; longitude < 360; longitude += 45) {
    const double dx = -std::sin(longitude * kDegree);
    const double dy = std::cos(longitude * kDegree) * (footprint.rim() > 0 ? 1 : -1);
    const double end = radius + kTickLength;
    canvas.stroke({x + radius * dx, y + radius * dy, x + end * dx, y + end * dy}, 1);
    const Align sideways = dx > 0 ? Align::left : Align::right;
    canvas.write(in_degrees(longitude), x + (end + 4) * dx, y + (end + 10) * dy + kAxisTextSize / 2,
                 kAxisTextSize, longitude % 180 == 0 ? Align::centre : sideways);
  }
  canvas.write(fmt::format("Longitude, with the rim at latitude {:.1f}°", footprint.rim()), x,
               y + radius + 38.5, kAxisTextSize, Align::centre);
}

}  // namespace spinlens::plot
