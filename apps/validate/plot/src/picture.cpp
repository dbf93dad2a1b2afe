#include "plot/picture.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "canvas.hpp"
#include "panel.hpp"

namespace spinlens::plot {
namespace {

/// In pixels.
constexpr int kSkyHeight = 230;
constexpr int kColumnWidth = 2 * kSkyHeight;
constexpr int kGap = 24;
constexpr int kCloseUpSide = (kColumnWidth - kGap) / 2;
constexpr int kFramedSide = kColumnWidth - kAxesLeft;
constexpr int kWideWidth = 1100;
constexpr std::size_t kMostColumns = 3;
constexpr int kShortestSide = 80;
constexpr int kLineHeight = 20;
constexpr int kHeadingMargin = 12;
constexpr double kHeadingSize = 12;

/// Panels side by side.
using Row = std::vector<Panel>;

/// A wide footprint gets a row for each field, and any other gets a column.
bool is_wide(const Footprint& footprint) {
  return footprint.shape == Footprint::Shape::rectangle &&
         footprint.width() > 3 * footprint.height();
}

View whole_view(const Geometry& grid, const Footprint& footprint, const Execution& execution) {
  const auto locate = [&](double left, double up) { return footprint.pixel(grid, left, up); };
  if (footprint.shape == Footprint::Shape::globe) {
    return {kColumnWidth, kSkyHeight, locate, execution};
  }
  if (footprint.shape == Footprint::Shape::polar_cap) {
    return {kFramedSide - 40, kFramedSide - 40, locate, execution};
  }
  const double scale = (is_wide(footprint) ? kWideWidth : kFramedSide) /
                       std::max(footprint.width(), footprint.height());
  const auto in_pixels = [&](double side) {
    return std::max(static_cast<int>(std::lround(scale * side)), kShortestSide);
  };
  return {in_pixels(footprint.width()), in_pixels(footprint.height()), locate, execution};
}

/// Whether each pixel of the grid takes up a pixel of the view or more.
bool shows_every_pixel(const View& view, const Geometry& grid, const Footprint& footprint) {
  if (footprint.shape == Footprint::Shape::globe) return false;
  const double extent = footprint.shape == Footprint::Shape::polar_cap
                            ? 2 * (90 - std::abs(footprint.rim()))
                            : footprint.width();
  return extent / pixel_size(grid) <= view.width;
}

std::string grid_in_words(const Geometry& grid) {
  if (const auto* healpix = grid.as<Healpix>()) {
    return fmt::format("HEALPix nside {}{}", healpix->nside, covers_sphere(grid) ? "" : ", masked");
  }
  const auto& shape = grid.shape();
  return fmt::format("{} {} x {}", grid.as<Car>() != nullptr ? "CAR" : "equiangular", shape.front(),
                     shape.back());
}

std::string unit_label(std::string_view unit) {
  if (unit.starts_with("uK")) return "μK" + std::string(unit.substr(2));
  return unit == "1" ? "" : std::string(unit);
}

/// `whole` has all that the panels of whole maps share. `close_up` may be null.
std::vector<Row> arrange(const SkyMaps& sky, Panel whole, const View* close_up) {
  const bool wide = is_wide(whole.footprint);
  whole.width = (wide ? kWideWidth + kAxesLeft : kColumnWidth) + kGap;
  const int layers = sky.difference.real.empty() ? 1 : 2;
  const auto pixels = static_cast<std::size_t>(pixel_count(sky.grid));
  std::vector<Row> rows;
  for (std::size_t field = 0; field < sky.fields.size(); ++field) {
    // Columns come in groups, whose rows hold the maps, their differences, and the close-ups.
    if (!wide && field % kMostColumns == 0) rows.resize(rows.size() + 3);
    for (int layer = 0; layer < layers; ++layer) {
      const std::string& name = sky.fields[field];
      whole.map = {(layer == 0 ? sky.maps : sky.difference).real.data() + field * pixels, pixels};
      whole.caption = layer == 0 ? name : name + ", lensed - unlensed";
      if (wide) rows.emplace_back();
      (wide ? rows.back() : rows[rows.size() - 3 + layer]).push_back(whole);
      if (close_up == nullptr) continue;
      rows.back().push_back({.view = close_up,
                             .map = whole.map,
                             .caption = layer == 0 ? name + ", close-up" : "lensed - unlensed",
                             .unit = whole.unit,
                             .width = (kColumnWidth + kGap) / (wide ? 2 : layers)});
    }
  }
  std::erase_if(rows, [](const Row& row) { return row.empty(); });
  return rows;
}

int row_width(const Row& row) {
  int width = 0;
  for (const Panel& panel : row) width += panel.width;
  return width;
}

int row_height(const Row& row) {
  int height = 0;
  for (const Panel& panel : row) height = std::max(height, panel.height());
  return height;
}

std::string draw_page(const std::vector<std::string>& heading, const std::vector<Row>& rows) {
  int top = kHeadingMargin + kLineHeight * static_cast<int>(heading.size());
  int width = 0;
  int height = top;
  for (const std::string& line : heading) {
    width = std::max(width, 2 * static_cast<int>(kHeadingSize * letter(line).width / 2) + kGap);
  }
  for (const Row& row : rows) {
    width = std::max(width, row_width(row));
    height += row_height(row);
  }
  width += kGap;

  Canvas canvas(width, height);
  double baseline = 1.5;
  for (const std::string& line : heading) {
    baseline += kLineHeight;
    canvas.write(line, width / 2.0, baseline, kHeadingSize, Align::centre);
  }
  for (const Row& row : rows) {
    int left = (width - row_width(row)) / 2;
    for (const Panel& panel : row) {
      panel.draw(canvas, left + panel.width / 2, top);
      left += panel.width;
    }
    top += row_height(row);
  }
  return canvas.png();
}

}  // namespace

double round_up_nicely(double value) {
  const double power = std::pow(10.0, std::floor(std::log10(value)));
  for (const double digit : {1.0, 2.0, 5.0}) {
    if (digit * power >= value) return digit * power;
  }
  return 10 * power;
}

std::vector<double> multiples_within(double step, double low, double high) {
  std::vector<double> values;
  for (auto i = std::lround(std::ceil(low / step - 1e-9));
       static_cast<double>(i) <= high / step + 1e-9; ++i) {
    values.push_back(static_cast<double>(i) * step);
  }
  return values;
}

std::string draw_png(const SkyMaps& sky, const Execution& execution) {
  const Footprint footprint = footprint_of(sky.grid);
  const View view = whole_view(sky.grid, footprint, execution);
  // CAR maps that state no frame are equatorial, as their WCS says.
  const Panel whole{
      .view = &view,
      .footprint = footprint,
      .is_equatorial = sky.frame ? sky.frame == Frame::equatorial : sky.grid.as<Car>() != nullptr,
      .unit = unit_label(sky.unit)};

  std::vector<std::string> heading{
      fmt::format("{}: {}, {}.", sky.title, sky.name, grid_in_words(sky.grid)), sky.origin};
  std::optional<View> close_up;
  if (sky.has_small_scales && !shows_every_pixel(view, sky.grid, footprint)) {
    if (const auto square = choose_close_up(sky.grid, footprint)) {
      const auto locate = [&](double left, double up) { return square->pixel(sky.grid, left, up); };
      close_up.emplace(kCloseUpSide, kCloseUpSide, locate, execution);
      heading[1] += fmt::format(
          "{}The close-up is {:.3g}° wide, at {} {:g}°, {} {:g}°.", sky.origin.empty() ? "" : " ",
          square->side, whole.is_equatorial ? "right ascension" : "longitude", square->longitude,
          whole.is_equatorial ? "declination" : "latitude", square->latitude);
    }
  }
  if (!sky.warning.empty()) heading.push_back("WARNING: " + sky.warning);
  return draw_page(heading, arrange(sky, whole, close_up ? &*close_up : nullptr));
}

}  // namespace spinlens::plot
