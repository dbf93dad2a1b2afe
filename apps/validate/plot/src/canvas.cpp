#include "canvas.hpp"

#include <png.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

namespace spinlens::plot {
namespace {

/// The palette holds the greys from white to black, then the colour scale. Few levels keep a
/// picture of noise small.
constexpr int kGreys = 16;
constexpr int kColours = 63;
/// The thickness of a letter's strokes, over the height of a capital.
constexpr double kPenThickness = 0.12;

std::vector<std::uint8_t> make_palette() {
  constexpr std::array<std::array<double, 3>, 7> kStops{{{8, 36, 110},
                                                         {30, 105, 200},
                                                         {125, 195, 240},
                                                         {250, 240, 222},
                                                         {252, 180, 80},
                                                         {222, 80, 30},
                                                         {112, 10, 16}}};
  std::vector<std::uint8_t> palette;
  for (int i = 0; i < kGreys; ++i) {
    palette.insert(palette.end(), 3, static_cast<std::uint8_t>(255 - 255 * i / (kGreys - 1)));
  }
  for (int i = 0; i < kColours; ++i) {
    const double position = i * (kStops.size() - 1.0) / (kColours - 1);
    const std::size_t stop = std::min(static_cast<std::size_t>(position), kStops.size() - 2);
    for (int channel = 0; channel < 3; ++channel) {
      palette.push_back(static_cast<std::uint8_t>(
          std::lround(std::lerp(kStops[stop][channel], kStops[stop + 1][channel],
                                position - static_cast<double>(stop)))));
    }
  }
  return palette;
}

int palette_level(double fraction, int levels) {
  return static_cast<int>(std::lround(std::clamp(fraction, 0.0, 1.0) * (levels - 1)));
}

double distance_to(const Segment& segment, double x, double y) {
  const double dx = segment.x1 - segment.x0;
  const double dy = segment.y1 - segment.y0;
  const double projection = (x - segment.x0) * dx + (y - segment.y0) * dy;
  const double along = projection <= 0 ? 0 : std::min(1.0, projection / (dx * dx + dy * dy));
  return std::hypot(x - segment.x0 - along * dx, y - segment.y0 - along * dy);
}

}  // namespace

Canvas::Canvas(int width, int height)
    : width_(width), height_(height), pixels_(static_cast<std::size_t>(width) * height) {}

void Canvas::put(int x, int y, int palette_index) {
  if (x < 0 || x >= width_ || y < 0 || y >= height_) return;
  // Darker greys have higher indices, so strokes that cross keep the darker value.
  std::uint8_t& pixel = pixels_[static_cast<std::size_t>(y) * width_ + x];
  pixel = std::max(pixel, static_cast<std::uint8_t>(palette_index));
}

void Canvas::set_colour(int x, int y, double value) {
  put(x, y, kGreys + palette_level((value + 1) / 2, kColours));
}

void Canvas::set_grey(int x, int y, double darkness) { put(x, y, palette_level(darkness, kGreys)); }

void Canvas::stroke(const Segment& segment, double thickness) {
  const double margin = thickness / 2 + 1;
  const auto [x0, x1] = std::minmax(segment.x0, segment.x1);
  const auto [y0, y1] = std::minmax(segment.y0, segment.y1);
  for (int row = static_cast<int>(y0 - margin); row <= y1 + margin; ++row) {
    for (int column = static_cast<int>(x0 - margin); column <= x1 + margin; ++column) {
      set_grey(column, row, thickness / 2 + 0.5 - distance_to(segment, column + 0.5, row + 0.5));
    }
  }
}

void Canvas::write(std::string_view text, double x, double baseline, double size, Align align) {
  const Lettering lettering = letter(text);
  const double left = x - size * lettering.width * static_cast<int>(align) / 2;
  for (const Segment& unit : lettering.segments) {
    stroke({left + size * unit.x0, baseline - size * unit.y0, left + size * unit.x1,
            baseline - size * unit.y1},
           kPenThickness * size);
  }
}

void Canvas::write_upwards(std::string_view text, double baseline, double y, double size) {
  const Lettering lettering = letter(text);
  const double start = y + size * lettering.width / 2;
  for (const Segment& unit : lettering.segments) {
    stroke({baseline - size * unit.y0, start - size * unit.x0, baseline - size * unit.y1,
            start - size * unit.x1},
           kPenThickness * size);
  }
}

std::string Canvas::png() const {
  const std::vector<std::uint8_t> palette = make_palette();
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = width_;
  image.height = height_;
  image.format = PNG_FORMAT_RGB_COLORMAP;
  image.colormap_entries = kGreys + kColours;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, pixels_.data(), 0,
                                palette.data()) == 0) {
    throw std::runtime_error(std::string("cannot encode the picture: ") + image.message);
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace spinlens::plot
