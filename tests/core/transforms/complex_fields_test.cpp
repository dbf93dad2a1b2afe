#include <doctest/doctest.h>

#include <functional>

#include "support/fields.hpp"
#include "support/instruction_sets.hpp"

namespace spinlens::testing {
namespace {

using doctest::Contains;
using std::numbers::pi;

TEST_CASE("single harmonics have their closed forms") {
  struct Harmonic {
    int spin, l, m;
    std::function<double(double cosine, double sine)> profile;
  };
  const std::vector<Harmonic> harmonics{
      {0, 0, 0, [](double, double) { return std::sqrt(1 / (4 * pi)); }},
      {0, 1, 1, [](double, double s) { return -std::sqrt(3 / (8 * pi)) * s; }},
      {0, 2, -1, [](double c, double s) { return std::sqrt(15 / (8 * pi)) * s * c; }},
      {1, 1, 0, [](double, double s) { return std::sqrt(3 / (8 * pi)) * s; }},
      {1, 1, 1, [](double c, double) { return -std::sqrt(3 / (16 * pi)) * (1 - c); }},
      {-1, 1, 1, [](double c, double) { return -std::sqrt(3 / (16 * pi)) * (1 + c); }},
      {2, 2, 0, [](double, double s) { return std::sqrt(15 / (32 * pi)) * s * s; }},
      {2, 2, 2, [](double c, double) { return std::sqrt(5 / (64 * pi)) * (1 - c) * (1 - c); }},
      {-2, 2, 1, [](double c, double s) { return std::sqrt(5 / (16 * pi)) * s * (1 + c); }}};
  const Equiangular grid{6, 7};
  const Points points = centres(grid);
  for (const Harmonic& y : harmonics) {
    INFO("s, l, m = ", y.spin, ", ", y.l, ", ", y.m);
    Values alm(spin_alm_size(3));
    alm[spin_alm_index(y.l, y.m)] = 1;
    Values map;
    for (std::size_t i = 0; i < points.theta.size(); ++i) {
      map.push_back(y.profile(std::cos(points.theta[i]), std::sin(points.theta[i])) *
                    std::polar(1.0, y.m * points.phi[i]));
    }
    CHECK(l2_error(synthesized(alm, {y.spin}, grid), map) < 2e-15);
    CHECK(l2_error(analyzed(map, {y.spin}, grid, 3), alm) < 2e-15);
  }
}

TEST_CASE("synthesis gives the true samples on every equiangular grid, however coarse") {
  constexpr int kLmax = 9;
  for (const int spin : {0, 1, -1, 2, -2, -3, 9}) {
    const Values alm = random_spin_alms(kLmax, {spin}, 1);
    for (const int ntheta : {2, 3, 6, 10, 11, 38}) {
      for (const int nphi : {1, 2, 7, 18, 19, 20, 67}) {
        INFO("spin ", spin, " on ", ntheta, " x ", nphi);
        const Equiangular grid{ntheta, nphi};
        CHECK(l2_error(synthesized(alm, {spin}, grid), slow_synthesis(alm, spin, grid)) < 2e-14);
      }
    }
  }
}

TEST_CASE("synthesis onto HEALPix, CAR and points keeps to epsilon") {
  const std::vector<Geometry> grids{Healpix{5}, Healpix{4, Ordering::nested}, Car{600},
                                    Car{600, CarVariant::cc, {{-40, 90}}},
                                    Points{{0, pi, 1, 2, 1e-9, 0.3}, {1, 2, -3, 40, 0, 2 * pi}}};
  for (const int spin : {0, 2, -1}) {
    const Values alm = random_spin_alms(12, {spin}, 2);
    for (const Geometry& grid : grids) {
      const Values expected = slow_synthesis(alm, spin, grid);
      for (const double epsilon : {1e-4, 1e-12}) {
        INFO("spin ", spin, ", grid ", grid.pixel_count(), ", epsilon ", epsilon);
        CHECK(l2_error(synthesized(alm, {spin}, grid, {.epsilon = epsilon}), expected) < epsilon);
      }
    }
  }
  CHECK(synthesized(Values(4), {1}, Points{}).empty());
}

TEST_CASE("every band limit makes the round trip on its least grid, on every instruction set") {
  on_every_instruction_set([] {
    for (int lmax = 0; lmax <= 70; ++lmax) {
      INFO("lmax ", lmax);
      const Spins spins{0, std::min(lmax, 2), -lmax};
      const Equiangular grid{lmax + 2, 2 * lmax + 1};
      const Values alms = random_spin_alms(lmax, spins, lmax);
      CHECK(l2_error(analyzed(synthesized(alms, spins, grid), spins, grid, lmax), alms) < 1e-14);
    }
  });
}

TEST_CASE("no bit depends on the thread count") {
  constexpr int kLmax = 300;
  const Spins spins{0, -3};
  const Equiangular grid{kLmax + 3, 2 * kLmax + 1};
  const Values alms = random_spin_alms(kLmax, spins, 3);
  const Values maps = synthesized(alms, spins, grid);
  const Values back = analyzed(maps, spins, grid, kLmax);
  CHECK(l2_error(back, alms) < 3e-14);
  for (const int threads : {2, 5}) {
    CHECK(synthesized(alms, spins, grid, {}, threads) == maps);
    CHECK(analyzed(maps, spins, grid, kLmax, {}, threads) == back);
  }
}

TEST_CASE("coefficients below the spin are ignored") {
  const Values alm = random_spin_alms(6, {0}, 4);
  const Equiangular grid{8, 13};
  CHECK(l2_error(synthesized(alm, {-3}, grid), slow_synthesis(alm, -3, grid)) < 1e-14);
}

TEST_CASE("a value at a pole that no field can have does not reach another order") {
  const Equiangular grid{10, 17};
  Values map(pixel_count(grid));
  for (int j = 0; j < grid.nphi; ++j) map[j] = std::polar(1.0, 2 * pi * j / grid.nphi);
  CHECK(l2_error(analyzed(map, {0}, grid, 8), Values(spin_alm_size(8))) < 1e-15);
}

TEST_CASE("a transform reports rising progress and can be cancelled") {
  const Values alm = random_spin_alms(64, {2}, 5);
  const Equiangular grid{66, 129};
  const Spins spins{2};
  Values map(pixel_count(grid));
  for (const Recursion recursion : {Recursion::degree, Recursion::risbo, Recursion::table}) {
    std::vector<double> shares;
    synthesis(alm, spins, grid, map, {recursion},
              {1, {}, [&](double share) { shares.push_back(share); }});
    CHECK(std::is_sorted(shares.begin(), shares.end()));
    CHECK(shares.back() == 1);
    int polls = 0;
    CHECK_THROWS_AS(synthesis(alm, spins, grid, map, {recursion}, {1, [&] { return ++polls > 9; }}),
                    Cancelled);
  }
}

TEST_CASE("bad arguments are refused with their numbers") {
  const auto refuses = [](const char* message, const auto& call) {
    CHECK_THROWS_WITH_AS(call(), Contains(message), std::invalid_argument);
  };
  const Values alm(spin_alm_size(4));
  const Equiangular grid{6, 9};
  Values map(54);
  refuses("spin -5 does not fit the band limit 4", [&] { synthesized(alm, {-5}, grid); });
  refuses("spin 5 does not fit the band limit 4", [&] { analyzed(map, {5}, grid, 4); });
  refuses("lmax 3 has 16 and lmax 4 has 25", [&] { synthesized(Values(24), {0}, grid); });
  refuses("25 coefficients cannot be shared among 2", [&] { synthesized(alm, {0, 1}, grid); });
  refuses("among 0 spins", [&] { synthesized(alm, {}, grid); });
  refuses("hold 53 values, but must hold 1 x 54", [&] { analyzed(Values(53), {0}, grid, 4); });
  refuses("6 rings and 9 columns, but the grid is 5 x 9", [] {
    analyzed(Values(45), {0}, {5, 9}, 4);
  });
  refuses("the grid is 6 x 8, which allows lmax 3", [] { analyzed(Values(48), {0}, {6, 8}, 4); });
  refuses("epsilon is 0.1", [&] { synthesized(alm, {0}, grid, {.epsilon = 0.1}); });
  map[17].imag(NAN);
  refuses("element 17 is NaN", [&] { analyzed(map, {0}, grid, 4); });
  refuses("element 0 is infinite", [&] { synthesized(Values(4, INFINITY), {0}, grid); });
}

}  // namespace
}  // namespace spinlens::testing
