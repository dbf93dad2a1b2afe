#include "plot/picture.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "canvas.hpp"
#include "projection.hpp"

namespace spinlens::plot {
namespace {

/// In pixels.
constexpr int kSkyHeight = 230;
constexpr int kColumnWidth = 2 * kSkyHeight;
constexpr int kGap = 24;
constexpr int kPatchSide = (kColumnWidth - kGap) / 2;
constexpr int kHeadingHeight = 52;
constexpr int kCaptionHeight = 26;
constexpr int kBarHeight = 10;
constexpr int kRowHeight = kCaptionHeight + kSkyHeight + 56;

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

/// A caption, an image and its colour bar, centred on `centre`.
void draw_panel(Canvas& canvas, int centre, int top, const View& view, std::span<const double> map,
                const std::string& caption, std::string_view unit) {
  canvas.write(caption, centre, top + 14.5, 12, Align::centre);
  const std::vector<double> image = view.render(map);
  const double limit = colour_limit(image);
  for (std::size_t pixel = 0; pixel < image.size(); ++pixel) {
    const int x = centre - view.width() / 2 + static_cast<int>(pixel % view.width());
    const int y = top + kCaptionHeight + static_cast<int>(pixel / view.width());
    if (std::isfinite(image[pixel])) {
      canvas.set_colour(x, y, image[pixel] / limit);
    } else if (view.on_sphere(pixel)) {
      canvas.set_grey(x, y, 0.2);
    }
  }
  draw_colour_bar(canvas, centre, top + kCaptionHeight + view.height() + 8,
                  std::min(view.width() - 64, 280), limit, unit);
}

std::string grid_in_words(const Grid& grid) {
  if (const auto* healpix = std::get_if<Healpix>(&grid)) {
    return fmt::format("HEALPix nside {}", healpix->nside);
  }
  const std::vector<std::int64_t> shape = grid_shape(grid);
  return fmt::format("{} {} x {}", std::holds_alternative<Car>(grid) ? "CAR" : "equiangular",
                     shape.front(), shape.back());
}

std::string unit_label(std::string_view unit) {
  if (unit.starts_with("uK")) return "μK" + std::string(unit.substr(2));
  return unit == "1" ? "" : std::string(unit);
}

}  // namespace

double round_up_nicely(double value) {
  const double power = std::pow(10.0, std::floor(std::log10(value)));
  for (const double digit : {1.0, 2.0, 5.0}) {
    if (digit * power >= value) return digit * power;
  }
  return 10 * power;
}

std::string draw_png(const SkyMaps& sky, const Execution& execution) {
  const ProductInfo& info = product_info(sky.product);
  const int fields = static_cast<int>(info.fields.size());
  const bool with_difference = !sky.difference.real.empty();
  const Patch patch = choose_patch(sky.grid);
  const View globe = View::mollweide(sky.grid, kSkyHeight, execution);
  const View zoom = View::gnomonic(sky.grid, patch, kPatchSide, execution);

  const int width = std::max(fields, 2) * (kColumnWidth + kGap) + kGap;
  Canvas canvas(width, kHeadingHeight + (with_difference ? 3 : 2) * kRowHeight);
  constexpr double kDegrees = 180 / std::numbers::pi;
  canvas.write(fmt::format("{}: {}, {}. The patch is {:.3g}° wide, at longitude 0°, latitude {}°.",
                           sky.title, info.name, grid_in_words(sky.grid), patch.side * kDegrees,
                           std::lround(patch.latitude * kDegrees)),
               width / 2.0, 29.5, 12, Align::centre);

  const std::string unit = unit_label(info.unit);
  const auto pixels = static_cast<std::size_t>(pixel_count(sky.grid));
  for (int field = 0; field < fields; ++field) {
    const std::string name(info.fields[field]);
    const auto of = [&](const Array& array) {
      return std::span(array.real.data() + field * pixels, pixels);
    };
    const int centre = width / 2 + (2 * field + 1 - fields) * (kColumnWidth + kGap) / 2;
    int top = kHeadingHeight;
    draw_panel(canvas, centre, top, globe, of(sky.maps), name, unit);
    top += kRowHeight;
    int shift = 0;
    if (with_difference) {
      draw_panel(canvas, centre, top, globe, of(sky.difference), name + ", lensed - unlensed",
                 unit);
      top += kRowHeight;
      shift = (kPatchSide + kGap) / 2;
      draw_panel(canvas, centre + shift, top, zoom, of(sky.difference), "lensed - unlensed", unit);
    }
    draw_panel(canvas, centre - shift, top, zoom, of(sky.maps), name + ", patch", unit);
  }
  return canvas.png();
}

}  // namespace spinlens::plot
