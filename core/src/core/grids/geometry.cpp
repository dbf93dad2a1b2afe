#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <stdexcept>
#include <string_view>

#include <spinlens/core/geometry.hpp>
#include <spinlens/core/mask.hpp>
#include <spinlens/core/plate_carree.hpp>
#include <spinlens/core/rings.hpp>

#include "core/grids/cylinder.hpp"
#include "core/grids/healpix.hpp"

namespace spinlens {
namespace {

constexpr auto kIsFinite = [](double value) { return std::isfinite(value); };
constexpr auto kIsColatitude = [](double theta) { return theta >= 0 && theta <= std::numbers::pi; };

template <class T, class Test>
void check_each(std::string_view name, const std::vector<T>& values, std::size_t rings,
                std::string_view rule, const Test& holds) {
  if (values.size() > 1 && values.size() != rings) {
    throw std::invalid_argument(
        fmt::format("{} has {} values, but must have one, or one for each of the {} rings", name,
                    values.size(), rings));
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!holds(values[i])) {
      throw std::invalid_argument(
          fmt::format("{}[{}] is {}, but must {}", name, i, values[i], rule));
    }
  }
}

// Returns the number of pixels.
std::int64_t check_rings(const Rings& grid) {
  const std::size_t rings = grid.theta.size();
  if (rings == 0 || grid.nphi.empty()) {
    throw std::invalid_argument(fmt::format("theta has {} values and nphi {}, but each needs some",
                                            rings, grid.nphi.size()));
  }
  check_each("theta", grid.theta, rings, "lie in [0, pi]", kIsColatitude);
  check_each("nphi", grid.nphi, rings, fmt::format("lie in [1, {}]", kMaxGridSide),
             [](int nphi) { return nphi >= 1 && nphi <= kMaxGridSide; });
  check_each("phi0", grid.phi0, rings, "be finite", kIsFinite);
  check_each("weights", grid.weights, rings, "be finite", kIsFinite);
  return std::accumulate(grid.nphi.begin(), grid.nphi.end(), std::int64_t{0}) *
         static_cast<std::int64_t>(rings / grid.nphi.size());
}

void check_room(std::span<const double> values, const Geometry& geometry) {
  if (std::ssize(values) != geometry.pixel_count()) {
    throw std::invalid_argument(
        fmt::format("there is room for {} values, but the grid has {} pixels", values.size(),
                    geometry.pixel_count()));
  }
}

// value(the ring's number, the pixel's number on it)
template <class Value>
void fill_map(const std::vector<Ring>& rings, std::span<double> map, const Value& value) {
  std::vector<double> values;
  for (std::size_t r = 0; r < rings.size(); ++r) {
    values.resize(rings[r].count);
    for (int j = 0; j < rings[r].count; ++j) values[j] = value(r, j);
    store_ring(rings[r], values.data(), map.data());
  }
}

std::vector<Card> wcs_of(const Geometry& grid) {
  if (const auto* car = grid.as<Car>()) return car_header(*car);
  if (const auto* rings = grid.as<Equiangular>()) {
    return wcs_cards({0.5 * rings->nphi + 1, 0.5 * (rings->ntheta + 1)},
                     {360.0 / rings->nphi, -180.0 / (rings->ntheta - 1)}, 180);
  }
  if (const auto* plate = grid.as<PlateCarree>()) return plate_carree::header(*plate);
  return {};
}

}  // namespace

Geometry::Geometry(Healpix grid) : kind_(std::make_shared<Kind>(grid)) {
  healpix::check(grid);
  shape_ = {grid.mask ? grid.mask->kept_count() : std::int64_t{12} * grid.nside * grid.nside};
  if (grid.mask) arcs_ = std::make_shared<std::vector<Ring>>(healpix::arcs(grid));
}

Geometry::Geometry(Equiangular grid)
    : kind_(std::make_shared<Kind>(grid)), shape_{grid.ntheta, grid.nphi} {
  check_grid_side("ntheta", grid.ntheta, 2);
  check_grid_side("nphi", grid.nphi, 1);
}

Geometry::Geometry(Car grid) : kind_(std::make_shared<Kind>(grid)) {
  const PlateCarree pixels = car_pixels(grid);
  shape_ = {pixels.rows, pixels.columns};
}

Geometry::Geometry(Points grid) : shape_{std::ssize(grid.theta)} {
  if (grid.theta.size() != grid.phi.size()) {
    throw std::invalid_argument(
        fmt::format("theta has {} values but phi has {}", grid.theta.size(), grid.phi.size()));
  }
  check_each("theta", grid.theta, grid.theta.size(), "lie in [0, pi]", kIsColatitude);
  check_each("phi", grid.phi, grid.theta.size(), "be finite", kIsFinite);
  kind_ = std::make_shared<Kind>(std::move(grid));
}

Geometry::Geometry(GaussLegendre grid)
    : kind_(std::make_shared<Kind>(grid)), shape_{grid.ntheta, grid.nphi} {
  check_grid_side("ntheta", grid.ntheta, 1);
  check_grid_side("nphi", grid.nphi, 1);
}

Geometry::Geometry(Rings grid) : shape_{check_rings(grid)} {
  kind_ = std::make_shared<Kind>(std::move(grid));
}

Geometry::Geometry(PlateCarree grid)
    : kind_(std::make_shared<Kind>(grid)), shape_{grid.rows, grid.columns} {
  plate_carree::check(grid);
}

const Mask* Geometry::mask() const { return arcs_ ? as<Healpix>()->mask.get() : nullptr; }

std::int64_t Geometry::pixel_count() const {
  return std::accumulate(shape().begin(), shape().end(), std::int64_t{1}, std::multiplies{});
}

Card coordsys_card(Frame frame) {
  return {"COORDSYS", std::array{"C", "G", "E"}.at(static_cast<std::size_t>(frame))};
}

std::vector<Card> Geometry::header(std::optional<Frame> frame) const {
  if (const auto* sphere = as<Healpix>()) {
    std::vector<Card> cards = healpix::header(*sphere);
    if (frame) cards.push_back(coordsys_card(*frame));
    return cards;
  }
  std::vector<Card> cards = wcs_of(*this);
  if (frame.value_or(Frame::equatorial) == Frame::equatorial) return cards;
  const bool is_galactic = frame == Frame::galactic;
  for (Card& card : cards) {
    if (card.key == "CTYPE1") card.value = is_galactic ? "GLON-CAR" : "ELON-CAR";
    if (card.key == "CTYPE2") card.value = is_galactic ? "GLAT-CAR" : "ELAT-CAR";
  }
  std::erase_if(cards, [&](const Card& card) { return is_galactic && card.key == "RADESYS"; });
  return cards;
}

void Geometry::angles(std::span<double> theta, std::span<double> phi) const {
  check_room(theta, *this);
  check_room(phi, *this);
  if (const auto* points = as<Points>()) {
    std::copy(points->theta.begin(), points->theta.end(), theta.begin());
    std::copy(points->phi.begin(), points->phi.end(), phi.begin());
    return;
  }
  const std::vector<Ring> rings = rings_of(*this);
  fill_map(rings, theta, [&](std::size_t r, int) { return rings[r].theta; });
  fill_map(rings, phi,
           [&](std::size_t r, int j) { return positive_longitude(rings[r].longitude(j)); });
}

void Geometry::weights(std::span<double> weights) const {
  check_room(weights, *this);
  const std::vector<double> by_ring = ring_weights(*this);
  fill_map(rings_of(*this), weights, [&](std::size_t r, int) { return by_ring[r]; });
}

}  // namespace spinlens
