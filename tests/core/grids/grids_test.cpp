#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <stdexcept>

#include <spinlens/core/rings.hpp>

namespace spinlens {
namespace {

using doctest::Approx;
using doctest::Contains;
using std::numbers::pi;

const std::vector<Geometry> kFullSkies{Healpix{1},
                                       Healpix{3},
                                       Healpix{6},
                                       Healpix{1, Ordering::nested},
                                       Healpix{2, Ordering::nested},
                                       Healpix{16, Ordering::nested},
                                       Equiangular{2, 1},
                                       Equiangular{8, 13},
                                       Car{1200, CarVariant::fejer1},
                                       Car{900, CarVariant::cc}};

std::vector<double> counting_map(const Geometry& grid) {
  std::vector<double> map(pixel_count(grid));
  std::iota(map.begin(), map.end(), 0.0);
  return map;
}

Car band(double south, double north, CarVariant variant) { return {60, variant, {{south, north}}}; }

TEST_CASE("the rings of a full sky run southward and cover 4 pi") {
  for (const Geometry& grid : kFullSkies) {
    double area = 0;
    double theta = -1;
    for (const Ring& ring : rings_of(grid)) {
      CHECK(ring.theta > theta);
      theta = ring.theta;
      CHECK(std::abs(ring.sin_theta - std::sin(theta)) < 1e-15);
      CHECK(std::abs(ring.cos_theta - std::cos(theta)) < 1e-15);
      area += ring.count * ring.pixel_area;
    }
    CHECK(area == Approx(4 * pi).epsilon(1e-14));
  }
}

TEST_CASE("each pixel is stored once, and is the one nearest to its own centre") {
  auto grids = kFullSkies;
  grids.emplace_back(band(-61, 21, CarVariant::fejer1));
  for (const Geometry& grid : grids) {
    const std::vector<double> map = counting_map(grid);
    std::vector<double> copy(map.size(), -1);
    for (const Ring& ring : rings_of(grid)) {
      std::vector<double> values(ring.count);
      load_ring(ring, map.data(), values.data());
      store_ring(ring, values.data(), copy.data());
      for (int j = 0; j < ring.count; ++j) {
        const double phi = ring.phi0 + 2 * pi * j / ring.count;
        CHECK(pixel_at(grid, ring.theta, phi) == static_cast<std::int64_t>(values[j]));
        CHECK(pixel_at(grid, ring.theta, phi - 4 * pi) == static_cast<std::int64_t>(values[j]));
      }
    }
    CHECK(copy == map);
  }
}

TEST_CASE("the nested ordering is HEALPix's") {
  // healpy.ring2nest(2, range(48))
  const std::vector<double> expected{3,  7,  11, 15, 2,  1,  6,  5,  10, 9,  14, 13,
                                     19, 0,  23, 4,  27, 8,  31, 12, 17, 22, 21, 26,
                                     25, 30, 29, 18, 16, 35, 20, 39, 24, 43, 28, 47,
                                     34, 33, 38, 37, 42, 41, 46, 45, 32, 36, 40, 44};
  const Geometry grid = Healpix{2, Ordering::nested};
  const std::vector<double> map = counting_map(grid);
  std::vector<double> by_ring(map.size());
  for (const Ring& ring : rings_of(grid)) load_ring(ring, map.data(), &by_ring[ring.first]);
  CHECK(by_ring == expected);
}

TEST_CASE("the finest HEALPix grid is indexed with 64 bits, and keeps its digits at the poles") {
  const Geometry grid = Healpix{kMaxNside};
  const std::vector<Ring> rings = rings_of(grid);
  CHECK(pixel_count(grid) == 3221225472);
  CHECK(rings.back().first == 3221225468);
  CHECK(pixel_at(grid, pi, 6) == 3221225471);
  CHECK(pixel_at(Healpix{kMaxNside, Ordering::nested}, pi, 6) == 11LL * kMaxNside * kMaxNside);
  CHECK(rings.back().sin_theta == rings.front().sin_theta);
  const double theta = 2 * std::asin(1 / (std::sqrt(6.0) * kMaxNside));
  CHECK(std::abs(rings.front().theta / theta - 1) < 1e-15);
}

TEST_CASE("a CAR map starts in the south at longitude 180 degrees") {
  const Geometry grid = Car{60};
  CHECK(grid.shape() == std::vector<std::int64_t>{180, 360});
  CHECK(pixel_at(grid, pi * 179.5 / 180, pi) == 0);
  CHECK(pixel_at(grid, pi * 179.5 / 180, pi * 179 / 180) == 1);
  CHECK(rings_of(Car{60, CarVariant::cc}).back().sin_theta == 0);
}

TEST_CASE("a band's limits round to rows with halves to even, and +90 keeps the last row") {
  const auto rows = [](const Car& car) {
    return std::pair{first_row(car), Geometry(car).shape()[0]};
  };
  using Rows = std::pair<int, std::int64_t>;
  CHECK(rows(band(-60, 20, CarVariant::fejer1)) == Rows{30, 80});
  CHECK(rows(band(-61, 21, CarVariant::fejer1)) == Rows{28, 82});
  CHECK(rows(band(-61.5, 21.5, CarVariant::cc)) == Rows{28, 84});
  CHECK(rows(band(-90, 90, CarVariant::fejer1)) == Rows{0, 180});
  CHECK(rows(band(0, 90, CarVariant::cc)) == Rows{90, 91});
  CHECK(pixel_at(band(-60, 20, CarVariant::fejer1), 0.1, 0) == -1);
}

TEST_CASE("a grid that does not exist is refused with the cause") {
  const auto refuses = [](const auto& grid, const char* cause) {
    CHECK_THROWS_WITH_AS(Geometry{grid}, Contains(cause), std::invalid_argument);
  };
  refuses(Healpix{0}, "nside is 0");
  refuses(Healpix{2 * kMaxNside}, "16384");
  refuses(Healpix{12, Ordering::nested}, "power of two");
  refuses(Equiangular{1, 5}, "ntheta is 1");
  refuses(Equiangular{5, 0}, "nphi is 0");
  refuses(Car{7}, "does not divide 180 degrees");
  refuses(Car{NAN}, "resolution_arcmin is nan");
  refuses(band(20, -60, CarVariant::cc), "min < max");
  refuses(band(10.1, 10.2, CarVariant::cc), "holds no row");
  refuses(Points{{0, 1}, {0}}, "theta has 2 values but phi has 1");
  refuses(Points{{0, 3.2}, {0, 0}}, "theta[1] is 3.2");
  refuses(Points{{0}, {INFINITY}}, "phi[0] is inf");
}

}  // namespace
}  // namespace spinlens
