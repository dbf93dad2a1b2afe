#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>
#include <stdexcept>

#include <spinlens/core/grid.hpp>
#include <spinlens/core/rings.hpp>

#include "core/grids/cylinder.hpp"
#include "core/grids/healpix.hpp"

namespace spinlens {
namespace {

void check_point_list(const Points& points) {
  if (points.theta.size() != points.phi.size()) {
    throw std::invalid_argument(
        fmt::format("theta has {} values but phi has {}", points.theta.size(), points.phi.size()));
  }
  for (std::size_t i = 0; i < points.theta.size(); ++i) {
    if (!(points.theta[i] >= 0 && points.theta[i] <= std::numbers::pi)) {
      throw std::invalid_argument(
          fmt::format("theta[{}] is {}, but must lie in [0, pi]", i, points.theta[i]));
    }
    if (!std::isfinite(points.phi[i])) {
      throw std::invalid_argument(
          fmt::format("phi[{}] is {}, but must be finite", i, points.phi[i]));
    }
  }
}

Cylinder as_cylinder(const Grid& grid) {
  if (const auto* car = std::get_if<Car>(&grid)) return Cylinder(*car);
  if (const auto* equiangular = std::get_if<Equiangular>(&grid)) return Cylinder(*equiangular);
  throw std::invalid_argument("a list of points has neither rings nor pixels");
}

// Null for a grid of another kind.
const Healpix* as_healpix(const Grid& grid) {
  const auto* sphere = std::get_if<Healpix>(&grid);
  if (sphere != nullptr) healpix::check(*sphere);
  return sphere;
}

}  // namespace

void check_grid(const Grid& grid) {
  if (const auto* points = std::get_if<Points>(&grid)) {
    check_point_list(*points);
  } else if (as_healpix(grid) == nullptr) {
    as_cylinder(grid);
  }
}

std::vector<std::int64_t> grid_shape(const Grid& grid) {
  if (const auto* points = std::get_if<Points>(&grid)) return {std::ssize(points->theta)};
  if (const Healpix* sphere = as_healpix(grid)) return healpix::shape(*sphere);
  return as_cylinder(grid).shape();
}

std::int64_t pixel_count(const Grid& grid) {
  const auto shape = grid_shape(grid);
  return std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies{});
}

std::vector<Card> grid_header(const Grid& grid, std::optional<Frame> frame) {
  if (std::holds_alternative<Points>(grid)) return {};
  if (const Healpix* sphere = as_healpix(grid)) {
    std::vector<Card> cards = healpix::header(*sphere);
    if (frame) cards.push_back(coordsys_card(*frame));
    return cards;
  }
  std::vector<Card> cards = as_cylinder(grid).header();
  if (frame.value_or(Frame::equatorial) == Frame::equatorial) return cards;
  const bool is_galactic = frame == Frame::galactic;
  for (Card& card : cards) {
    if (card.key == "CTYPE1") card.value = is_galactic ? "GLON-CAR" : "ELON-CAR";
    if (card.key == "CTYPE2") card.value = is_galactic ? "GLAT-CAR" : "ELAT-CAR";
  }
  std::erase_if(cards, [&](const Card& card) { return is_galactic && card.key == "RADESYS"; });
  return cards;
}

Card coordsys_card(Frame frame) {
  return {"COORDSYS", std::array{"C", "G", "E"}.at(static_cast<std::size_t>(frame))};
}

std::int64_t pixel_at(const Grid& grid, double theta, double phi) {
  if (const Healpix* sphere = as_healpix(grid)) return healpix::pixel_at(*sphere, theta, phi);
  return as_cylinder(grid).pixel_at(theta, phi);
}

int first_row(const Car& car) { return Cylinder(car).first_row(); }
int first_column(const Car& car) { return Cylinder(car).first_column(); }

}  // namespace spinlens
