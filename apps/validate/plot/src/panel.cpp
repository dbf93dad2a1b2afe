#include "panel.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include <spinlens/core/parallel.hpp>

#include "plot/picture.hpp"

namespace spinlens::plot {
namespace {

/// In pixels.
constexpr double kTickLength = 5;
constexpr double kAxisTextSize = 10;
constexpr int kCaptionHeight = 26;
constexpr int kBarHeight = 10;
constexpr int kBarRoom = 56;

/// Each pixel of an image averages a square of this many samples a side.
constexpr int kSamplesAcross = 3;
constexpr std::size_t kSamples = std::size_t{kSamplesAcross} * kSamplesAcross;

/// The room that the axes take below an image, and above a polar cap.
constexpr int kAxesBelow = 44;
constexpr int kAxesAbove = 22;

/// Where an image lies on the canvas, in pixels.
struct Box {
  int left = 0, top = 0, width = 0, height = 0;
};

/// Round angles from `low` to `high`, at least `gap` pixels apart on an axis of `length` pixels.
std::vector<double> tick_angles(double low, double high, int length, int gap) {
  const double least = (high - low) * gap / length;
  const double step = least > 20 ? 30 * std::ceil(least / 30) : round_up_nicely(least);
  return multiples_within(step, low, high);
}

std::string in_degrees(double angle) { return fmt::format("{:g}°", angle); }

/// Draws a border with ticks, numbers and titles around a rectangle.
void draw_axes(Canvas& canvas, const Box& frame, const Footprint& footprint, bool is_equatorial) {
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
  canvas.write(is_equatorial ? "Right ascension" : "Longitude", (left + right) / 2, bottom + 38,
               kAxisTextSize, Align::centre);
  canvas.write_upwards(is_equatorial ? "Declination" : "Latitude", left - kAxesLeft + 6,
                       (top + bottom) / 2, kAxisTextSize);
}

/// Marks longitudes around the rim of a polar cap, and gives the latitude of the rim.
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

/// The map's mean over each pixel of the image, or NaN where the grid has none.
std::vector<double> render(const View& view, std::span<const double> map) {
  std::vector<double> image(view.samples.size() / kSamples);
  for (std::size_t pixel = 0; pixel < image.size(); ++pixel) {
    double sum = 0;
    int count = 0;
    for (const std::int64_t index : std::span(view.samples).subspan(pixel * kSamples, kSamples)) {
      if (index < 0) continue;
      sum += map[index];
      ++count;
    }
    image[pixel] = count > 0 ? sum / count : std::nan("");
  }
  return image;
}

/// Where the colour scale ends: two digits, which all but 0.5% of the image lies within.
double colour_limit(const std::vector<double>& image) {
  std::vector<double> sizes;
  for (const double value : image) {
    if (std::isfinite(value)) sizes.push_back(std::abs(value));
  }
  if (sizes.empty()) return 1;
  const auto rank = sizes.begin() + std::ssize(sizes) * 995 / 1000;
  std::nth_element(sizes.begin(), rank, sizes.end());
  if (*rank < 1e-300) return 1;
  const double step = round_up_nicely(*rank / 10);
  return std::ceil(*rank / step) * step;
}

void draw_colour_bar(Canvas& canvas, int centre, int top, int width, double limit,
                     std::string_view unit) {
  const int left = centre - width / 2;
  for (int x = 0; x < width; ++x) {
    for (int y = 0; y < kBarHeight; ++y) canvas.set_colour(left + x, top + y, 2.0 * x / width - 1);
  }
  for (const int tick : {-1, 0, 1}) {
    const int x = std::min(centre + tick * (width / 2), left + width - 1);
    for (int y = 0; y < 4; ++y) canvas.set_grey(x, top + kBarHeight + y, 0.8);
    std::string label = fmt::format("{:g}", tick * limit);
    if (tick == 1 && !unit.empty()) label += fmt::format(" {}", unit);
    canvas.write(label, x, top + kBarHeight + 19.5, 10, Align::centre);
  }
}

}  // namespace

View::View(int columns, int rows, const std::function<std::int64_t(double, double)>& locate,
           const Execution& execution)
    : width(columns), height(rows), samples(kSamples * width * height) {
  parallel_for(height, execution, [&](std::int64_t row, int /*worker*/) {
    std::int64_t* sample = &samples[kSamples * width * row];
    for (int column = 0; column < width; ++column) {
      for (int i = 0; i < kSamplesAcross; ++i) {
        for (int j = 0; j < kSamplesAcross; ++j) {
          // From 1 at the left and at the top to -1.
          *sample++ =
              locate(1 - 2 * (column + (j + 0.5) / kSamplesAcross) / width,
                     1 - 2 * (static_cast<double>(row) + (i + 0.5) / kSamplesAcross) / height);
        }
      }
    }
  });
}

int Panel::height() const {
  return kCaptionHeight + (footprint.shape == Footprint::Shape::polar_cap ? kAxesAbove : 0) +
         view->height + (footprint.shape == Footprint::Shape::globe ? 0 : kAxesBelow) + kBarRoom;
}

void Panel::draw(Canvas& canvas, int centre, int top) const {
  const bool is_rectangle = footprint.shape == Footprint::Shape::rectangle;
  const bool is_cap = footprint.shape == Footprint::Shape::polar_cap;
  if (is_rectangle) centre += kAxesLeft / 2;
  const Box frame{centre - view->width / 2, top + kCaptionHeight + (is_cap ? kAxesAbove : 0),
                  view->width, view->height};
  canvas.write(caption, centre, top + 14.5, 12, Align::centre);

  const std::vector<double> image = render(*view, map);
  const double limit = colour_limit(image);
  for (std::size_t pixel = 0; pixel < image.size(); ++pixel) {
    const int x = frame.left + static_cast<int>(pixel % frame.width);
    const int y = frame.top + static_cast<int>(pixel / frame.width);
    if (std::isfinite(image[pixel])) {
      canvas.set_colour(x, y, image[pixel] / limit);
    } else if (view->samples[pixel * kSamples + kSamples / 2] != kOffSphere) {
      canvas.set_grey(x, y, 0.2);
    }
  }

  if (is_rectangle) draw_axes(canvas, frame, footprint, is_equatorial);
  if (is_cap) draw_polar_axes(canvas, frame, footprint);
  draw_colour_bar(canvas, centre, top + height() - kBarRoom + 8,
                  std::clamp(frame.width - 64, 154, 280), limit, unit);
}

}  // namespace spinlens::plot
