#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <spinlens/core/plate_carree.hpp>
#include <spinlens/core/rings.hpp>

#include "core/grids/cylinder.hpp"
#include "core/grids/healpix.hpp"
#include "core/harmonics/gauss_legendre.hpp"

namespace spinlens {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

std::vector<Ring> gauss_legendre_rings(const GaussLegendre& grid) {
  std::vector<Ring> rings;
  for (const GaussNode& node : gauss_legendre_nodes(grid.ntheta)) {
    rings.push_back({.theta = node.theta,
                     .sin_theta = node.sin_theta,
                     .cos_theta = node.cos_theta,
                     .count = grid.nphi,
                     .period = static_cast<double>(grid.nphi),
                     .pixel_area = kTurn * node.weight / grid.nphi,
                     .first = std::ssize(rings) * grid.nphi});
  }
  return rings;
}

std::vector<Ring> sorted_rings(const Rings& grid) {
  std::vector<Ring> rings;
  std::int64_t first = 0;
  for (std::size_t i = 0; i < grid.theta.size(); ++i) {
    const auto own = [i](const auto& values) {
      return values.empty() ? 0 : values[i % values.size()];
    };
    rings.push_back({.theta = grid.theta[i],
                     .sin_theta = std::sin(grid.theta[i]),
                     .cos_theta = std::cos(grid.theta[i]),
                     .phi0 = signed_longitude(own(grid.phi0)),
                     .count = own(grid.nphi),
                     .period = static_cast<double>(own(grid.nphi)),
                     .pixel_area = own(grid.weights),
                     .first = first});
    first += rings.back().count;
  }
  std::stable_sort(rings.begin(), rings.end(),
                   [](const Ring& a, const Ring& b) { return a.theta < b.theta; });
  return rings;
}

}  // namespace

std::optional<PlateCarree> as_plate_carree(const Geometry& geometry) {
  if (const auto* grid = geometry.as<PlateCarree>()) return *grid;
  if (const auto* grid = geometry.as<Car>()) return car_pixels(*grid);
  if (const auto* grid = geometry.as<Equiangular>()) {
    return PlateCarree{grid->ntheta,      grid->nphi, 90, 0, -180.0 / (grid->ntheta - 1),
                       360.0 / grid->nphi};
  }
  return std::nullopt;
}

std::vector<Ring> rings_of(const Geometry& geometry) {
  if (const auto* grid = geometry.as<Healpix>()) {
    return grid->mask ? *geometry.arcs_ : healpix::rings(*grid);
  }
  if (const auto* grid = geometry.as<GaussLegendre>()) return gauss_legendre_rings(*grid);
  if (const auto* grid = geometry.as<Rings>()) return sorted_rings(*grid);
  if (const auto grid = as_plate_carree(geometry)) return plate_carree::rings(*grid);
  throw std::invalid_argument("a list of points has neither rings nor pixels");
}

std::vector<double> ring_weights(const Geometry& geometry) {
  if (const auto grid = as_plate_carree(geometry)) return plate_carree::weights(*grid);
  if (geometry.as<Points>() != nullptr) {
    throw std::invalid_argument("this needs quadrature weights, and a list of points has none");
  }
  if (const auto* grid = geometry.as<Rings>(); grid != nullptr && grid->weights.empty()) {
    throw std::invalid_argument("this needs quadrature weights, and the rings were given none");
  }
  std::vector<double> weights;
  for (const Ring& ring : rings_of(geometry)) weights.push_back(ring.pixel_area);
  return weights;
}

double sky_fraction(const Geometry& geometry) {
  if (geometry.as<Points>() != nullptr) return 0;
  if (const auto* grid = geometry.as<Healpix>()) {
    return static_cast<double>(geometry.pixel_count()) / (12.0 * grid->nside * grid->nside);
  }
  double area = 0;
  for (const Ring& ring : rings_of(geometry)) area += ring.pixel_area * ring.count;
  return std::clamp(area / (2 * kTurn), 0.0, 1.0);
}

bool is_one_stretch(std::span<const Ring> rings) {
  if (rings.empty()) return false;
  std::int64_t next = rings.front().first;
  for (const Ring& ring : rings) {
    if (healpix::is_scattered(ring) || ring.step != 1 || ring.first != next) return false;
    next += ring.count;
  }
  return true;
}

std::vector<std::int64_t> places_of(const Ring& ring) {
  std::vector<std::int64_t> places(ring.count, -1);
  if (healpix::is_scattered(ring)) {
    healpix::scattered_places(ring, places);
  } else {
    for (int j = 0; j < ring.count; ++j) places[j] = ring.first + std::int64_t{ring.step} * j;
  }
  return places;
}

void store_ring(const Ring& ring, const double* values, double* map, int stride) {
  if (healpix::is_scattered(ring)) return healpix::store_scattered(ring, values, map, stride);
  double* first = map + ring.first * stride;
  const std::ptrdiff_t step = ring.step * stride;
  if (step == 1) {
    std::copy_n(values, ring.count, first);
  } else {
    for (std::ptrdiff_t j = 0; j < ring.count; ++j) first[j * step] = values[j];
  }
}

void load_ring(const Ring& ring, const double* map, double* values, int stride) {
  if (healpix::is_scattered(ring)) return healpix::load_scattered(ring, map, values, stride);
  const double* first = map + ring.first * stride;
  const std::ptrdiff_t step = ring.step * stride;
  if (step == 1) {
    std::copy_n(first, ring.count, values);
  } else {
    for (std::ptrdiff_t j = 0; j < ring.count; ++j) values[j] = first[j * step];
  }
}

// sin and cos reduce an angle without error, however many turns it has.
double signed_longitude(double phi) {
  return std::abs(phi) <= kTurn ? phi : std::atan2(std::sin(phi), std::cos(phi));
}

double positive_longitude(double phi) {
  phi = signed_longitude(phi);
  if (phi < 0) phi += kTurn;
  return phi < kTurn ? phi : 0;
}

std::int64_t pixel_at(const Geometry& grid, double theta, double phi) {
  if (const auto* sphere = grid.as<Healpix>()) return healpix::pixel_at(*sphere, theta, phi);
  if (const auto plate = as_plate_carree(grid)) return plate_carree::pixel_at(*plate, theta, phi);
  throw std::invalid_argument("only the pixels of HEALPix and of a plate carree have edges");
}

}  // namespace spinlens
