#include <doctest/doctest.h>

#include <spinlens/core/transform.hpp>

#include "support/fields.hpp"
#include "support/random_alm.hpp"

namespace spinlens::testing {
namespace {

std::vector<double> slow_stokes(const Teb<Alm>& alm, int lmax, const Geometry& grid) {
  std::vector<double> maps;
  for (const Complex t : slow_synthesis(as_spin_alm(alm.t, {}, 1, lmax), 0, grid)) {
    maps.push_back(t.real());
  }
  const Values p = slow_synthesis(as_spin_alm(alm.e, alm.b, -1, lmax), 2, grid);
  for (const Complex value : p) maps.push_back(value.real());
  for (const Complex value : p) maps.push_back(value.imag());
  return maps;
}

Teb<Alm> random_teb(int lmax) {
  return {random_alm(lmax, 1), random_alm(lmax, 2, 1, 0, 2), random_alm(lmax, 3, 1, 0, 2)};
}

std::vector<double> stokes_maps(const Teb<Alm>& alm, const Geometry& grid) {
  std::vector<double> maps(3 * pixel_count(grid), NAN);
  alm2map({{0, alm.t}, {2, alm.e, alm.b}}, grid, {maps, 3});
  return maps;
}

// The worst of T, E and B.
double analysis_error(const std::vector<double>& maps, const Geometry& grid,
                      const Teb<Alm>& expected, const TransformOptions& options = {}) {
  const int lmax = expected.t.lmax();
  Teb<Alm> alm{random_alm(lmax, 7), random_alm(lmax, 8), random_alm(lmax, 9)};
  map2alm({maps, 3}, grid, Teb<AlmRef>{alm.t, alm.e, alm.b}, options);
  return worst_of({l2_error(alm.t.values(), expected.t.values()),
                   l2_error(alm.e.values(), expected.e.values()),
                   l2_error(alm.b.values(), expected.b.values())});
}

TEST_CASE("T, Q and U follow the HEALPix convention in both directions") {
  const Teb<Alm> alm = random_teb(10);
  for (const Equiangular grid : {Equiangular{12, 21}, {13, 22}, {5, 4}}) {
    const std::vector<double> expected = slow_stokes(alm, 10, grid);
    CHECK(l2_error(stokes_maps(alm, grid), expected) < 1e-14);
    if (grid.ntheta > 11) CHECK(analysis_error(expected, grid, alm) < 1e-14);
  }
  CHECK(l2_error(stokes_maps(alm, Healpix{4}), slow_stokes(alm, 10, Healpix{4})) < 1e-12);
}

TEST_CASE("fields may have different band limits, or be absent") {
  const Teb<Alm> alm{random_alm(4, 1), {}, random_alm(9, 2, 1, 0, 2)};
  const Equiangular grid{11, 19};
  const std::vector<double> maps = stokes_maps(alm, grid);
  CHECK(l2_error(maps, slow_stokes(alm, 9, grid)) < 1e-14);
  Alm b(9);
  map2alm({maps, 3}, grid, Teb<AlmRef>{{}, {}, b});
  CHECK(l2_error(b.values(), alm.b.values()) < 1e-14);
}

TEST_CASE("a lone T has the bits that it has beside Q and U") {
  const Teb<Alm> alm = random_teb(21);
  const Equiangular grid{23, 43};
  std::vector<double> t(pixel_count(grid));
  alm2map({{0, alm.t}}, grid, {t, 1});
  CHECK(std::equal(t.begin(), t.end(), stokes_maps(alm, grid).begin()));
  Alm back(21);
  map2alm({t, 1}, grid, {{0, back}});
  CHECK(l2_error(back.values(), alm.t.values()) < 1e-14);
  for (int l = 0; l <= 21; ++l) CHECK(back(l, 0).imag() == 0);
}

TEST_CASE("the imaginary part of m = 0 is ignored") {
  Teb<Alm> alm = random_teb(6);
  const std::vector<double> maps = stokes_maps(alm, Equiangular{8, 13});
  alm.t(3, 0).imag(5);
  alm.e(4, 0).imag(5);
  CHECK(stokes_maps(alm, Equiangular{8, 13}) == maps);
}

TEST_CASE("a pair of odd spin is the real and imaginary part of its complex field") {
  const Alm gradient = random_alm(8, 1);
  const Alm curl = random_alm(8, 2);
  const Equiangular grid{7, 17};
  std::vector<double> parts(2 * pixel_count(grid));
  alm2map({{3, gradient, curl}}, grid, {parts, 2});
  Values map;
  for (int i = 0; i < pixel_count(grid); ++i) {
    map.emplace_back(parts[i], parts[pixel_count(grid) + i]);
  }
  CHECK(l2_error(map, slow_synthesis(as_spin_alm(gradient, curl, -1, 8), 3, grid)) < 1e-14);
}

TEST_CASE("the analysis of a HEALPix map converges as it iterates") {
  const Teb<Alm> alm = random_teb(16);
  for (const Ordering ordering : {Ordering::ring, Ordering::nested}) {
    const Healpix grid{8, ordering};
    const std::vector<double> maps = slow_stokes(alm, 16, grid);
    const double plain = analysis_error(maps, grid, alm, {.iterations = 0});
    CHECK(plain < 0.03);
    CHECK(analysis_error(maps, grid, alm) < 1e-3 * plain);
    CHECK(analysis_error(maps, grid, alm, {.iterations = 16}) < 1e-11);
    Alm b(16);
    map2alm({maps, 3}, grid, Teb<AlmRef>{{}, {}, b});
    CHECK(l2_error(b.values(), alm.b.values()) < 1e-3 * plain);
  }
}

TEST_CASE("bad real fields are refused with their numbers") {
  const auto refuses = [](const char* message, const auto& call) {
    CHECK_THROWS_WITH_AS(call(), doctest::Contains(message), std::invalid_argument);
  };
  Alm low(1);
  Alm high(6);
  const Equiangular grid{8, 13};
  std::vector<double> values(312);
  const auto maps = [&](int rows, int pixels) {
    return View2(values.data(), rows, pixels, pixels);
  };
  const auto to_maps = [&](const RealFields<AlmView>& fields, int rows) {
    return [=] { alm2map(fields, grid, maps(rows, 104)); };
  };
  refuses("spin 2 does not fit the band limit 1", to_maps({{2, low, low}}, 2));
  refuses("1 maps of 104 pixels, but there must be 3 maps", to_maps({{0, high}, {2, high}}, 1));
  refuses("no field has any coefficients", to_maps({{0, {}}}, 1));
  refuses("spin is -2", to_maps({{-2, high, high}}, 1));
  refuses("no curl part", to_maps({{0, high, high}}, 1));
  refuses("the fields have 1 and 6", [&] {
    map2alm(maps(3, 104), grid, {{0, low}, {2, high, high}});
  });
  refuses("nside 2 allows lmax 5", [&] { map2alm(maps(1, 48), Healpix{2}, {{0, high}}); });
  refuses("iterations is -1", [&] {
    map2alm(maps(1, 48), Healpix{2}, {{0, low}}, {.iterations = -1});
  });
  refuses("is 3 x 6, which allows lmax 2", [&] { map2alm(maps(1, 18), Car{3600}, {{0, high}}); });
  refuses("points has none", [&] { map2alm(maps(1, 1), Points{{1}, {1}}, {{0, low}}); });
  high(2, 0) = NAN;
  refuses("element 2 is NaN", to_maps({{0, high}}, 1));
}

}  // namespace
}  // namespace spinlens::testing
