#include "panel.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "axes.hpp"
#include "plot/picture.hpp"

namespace spinlens::plot {
namespace {

/// In pixels.
constexpr int kCaptionHeight = 26;
constexpr int kBarHeight = 10;
constexpr int kBarRoom = 56;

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

/// The room that a panel's axes take around its image.
struct Margins {
  int left = 0, above = 0, below = 0;
};

Margins margins_of(const Footprint* footprint) {
  if (footprint == nullptr || footprint->shape == Footprint::Shape::globe) return {};
  if (footprint->shape == Footprint::Shape::polar_cap) return {0, kAxesAbove, kAxesBelow};
  return {kAxesLeft, 0, kAxesBelow};
}

}  // namespace

int Panel::height() const {
  const Margins margins = margins_of(footprint);
  return kCaptionHeight + margins.above + view->height() + margins.below + kBarRoom;
}

void Panel::draw(Canvas& canvas, int centre, int top) const {
  const Margins margins = margins_of(footprint);
  centre += margins.left / 2;
  const Box frame{centre - view->width() / 2, top + kCaptionHeight + margins.above, view->width(),
                  view->height()};
  canvas.write(caption, centre, top + 14.5, 12, Align::centre);

  const std::vector<double> image = view->render(map);
  const double limit = colour_limit(image);
  for (std::size_t pixel = 0; pixel < image.size(); ++pixel) {
    const int x = frame.left + static_cast<int>(pixel % frame.width);
    const int y = frame.top + static_cast<int>(pixel / frame.width);
    if (std::isfinite(image[pixel])) {
      canvas.set_colour(x, y, image[pixel] / limit);
    } else if (view->on_sphere(pixel)) {
      canvas.set_grey(x, y, 0.2);
    }
  }

  if (footprint != nullptr && footprint->shape == Footprint::Shape::rectangle) {
    draw_axes(canvas, frame, *footprint, is_equatorial ? "Right ascension" : "Longitude",
              is_equatorial ? "Declination" : "Latitude");
  } else if (footprint != nullptr && footprint->shape == Footprint::Shape::polar_cap) {
    draw_polar_axes(canvas, frame, *footprint);
  }
  draw_colour_bar(canvas, centre, frame.top + frame.height + margins.below + 8,
                  std::clamp(frame.width - 64, 154, 280), limit, unit);
}

}  // namespace spinlens::plot
