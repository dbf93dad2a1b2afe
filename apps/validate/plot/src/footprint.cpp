#include "footprint.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <spinlens/core/plate_carree.hpp>

namespace spinlens::plot {
namespace {

using Shape = Footprint::Shape;

/// A box that covers more than this share of the sphere is drawn as the whole globe.
constexpr double kLargestZoomedShare = 0.25;

Footprint rectangle(double west, double east, double south, double north) {
  if (east - west > 360 - 1e-9) {
    west = -180;
    east = 180;
  } else {
    double shift = 360 * std::floor(west / 360 + 1e-12);
    if (east - shift > 360 + 1e-9) shift += 360;
    west -= shift;
    east -= shift;
  }
  return {Shape::rectangle, west, east, std::max(south, -90.0), std::min(north, 90.0)};
}

/// The outer edges of `count` pixels along one axis, in rising order.
std::pair<double, double> outer_edges(double first, double step, int count) {
  return std::minmax({first - step / 2, first + step * (count - 0.5)});
}

/// The shortest arc that holds all of these longitudes, which lie in one turn.
std::pair<double, double> shortest_arc(std::vector<double> longitudes) {
  std::sort(longitudes.begin(), longitudes.end());
  std::pair arc{longitudes.front(), longitudes.back()};
  for (std::size_t i = 1; i < longitudes.size(); ++i) {
    const double end = longitudes[i - 1] + 360;
    if (end - longitudes[i] < arc.second - arc.first) arc = {longitudes[i], end};
  }
  return arc;
}

Footprint masked_footprint(const Geometry& grid) {
  const double size = pixel_size(grid);
  const auto count = static_cast<std::size_t>(pixel_count(grid));
  const double area = static_cast<double>(count) * std::pow(size * kDegree, 2);
  if (area > kLargestZoomedShare * 4 * std::numbers::pi) return {};

  std::vector<double> theta(count);
  std::vector<double> longitudes(count);
  Geometry(grid).angles(theta, longitudes);
  for (double& longitude : longitudes) longitude /= kDegree;
  const auto [top, bottom] = std::ranges::minmax(theta);
  const auto [west, east] = shortest_arc(std::move(longitudes));

  // A pixel's corners lie about one pixel's size from its centre.
  const double south = 90 - bottom / kDegree - size;
  const double north = 90 - top / kDegree + size;
  const double margin = size / std::cos(std::min(std::max(-south, north), 89.999) * kDegree);
  Footprint box = rectangle(west - margin, east + margin, south, north);

  const double turns = (box.east - box.west) / 360;
  const double share = turns * (std::sin(box.north * kDegree) - std::sin(box.south * kDegree)) / 2;
  if (share > kLargestZoomedShare) return {};
  if (turns > 0.5 && (box.south > 30 || box.north < -30)) box.shape = Shape::polar_cap;
  return box;
}

/// How many points of a lattice over the square fall on pixels of the grid.
int filled_points(const Geometry& grid, const CloseUp& square) {
  constexpr int kReach = 4;
  int count = 0;
  for (int i = -kReach; i <= kReach; ++i) {
    for (int j = -kReach; j <= kReach; ++j) {
      if (square.pixel(grid, 1.0 * i / kReach, 1.0 * j / kReach) >= 0) ++count;
    }
  }
  return count;
}

}  // namespace

double Footprint::width() const { return (east - west) * std::cos((south + north) / 2 * kDegree); }

bool covers_sphere(const Geometry& grid) {
  if (const auto* healpix = grid.as<Healpix>()) {
    return pixel_count(grid) == 12LL * healpix->nside * healpix->nside;
  }
  const auto plate = as_plate_carree(grid);
  return plate && plate_carree::is_full_sky(*plate);
}

double pixel_size(const Geometry& grid) {
  if (const auto* car = grid.as<Car>()) return car->resolution_arcmin / 60;
  const auto* healpix = grid.as<Healpix>();
  const double count = healpix != nullptr ? 12.0 * healpix->nside * healpix->nside
                                          : static_cast<double>(pixel_count(grid));
  return std::sqrt(4 * std::numbers::pi / count) / kDegree;
}

Footprint footprint_of(const Geometry& grid) {
  if (covers_sphere(grid)) return {};
  const auto plate = as_plate_carree(grid);
  if (!plate) return masked_footprint(grid);
  const auto [west, east] =
      outer_edges(plate->right_ascension, plate->right_ascension_step, plate->columns);
  const auto [south, north] = outer_edges(plate->declination, plate->declination_step, plate->rows);
  return rectangle(west, east, south, north);
}

std::optional<CloseUp> choose_close_up(const Geometry& grid, const Footprint& footprint) {
  const double size = pixel_size(grid);
  const double room = std::max(0.8 * std::min(footprint.width(), footprint.height()), 10 * size);
  const double side = std::min(std::round(std::clamp(100 * size, 3.0, 60.0)), room);
  // The heading gives the centre to this precision.
  const auto rounded = [](double angle) { return std::round(100 * angle) / 100 + 0.0; };

  constexpr int kReach = 12;
  std::optional<CloseUp> best;
  std::pair best_merit{0, 1};
  for (int i = -kReach; i <= kReach; ++i) {
    for (int j = -kReach; j <= kReach; ++j) {
      const CloseUp square{
          rounded(std::lerp(footprint.west, footprint.east, 0.5 + 0.5 * i / kReach)),
          rounded(std::lerp(footprint.south, footprint.north, 0.5 + 0.5 * j / kReach)), side};
      const std::pair merit{filled_points(grid, square), -i * i - j * j};
      if (merit > best_merit) {
        best = square;
        best_merit = merit;
      }
    }
  }
  return best;
}

}  // namespace spinlens::plot
