#include <doctest/doctest.h>

#include <thread>

#include <spinlens/core/rings.hpp>

#include "support/instruction_sets.hpp"
#include "support/operators.hpp"

namespace spinlens::testing {
namespace {

// By Wigner's explicit sum.
std::vector<double> slow_maps(const SpinField& field, const Geometry& grid) {
  const Values map = slow_synthesis(
      as_spin_alm(field.gradient, field.curl, field.spin == 0 ? 1 : -1, field.gradient.lmax()),
      field.spin, grid);
  std::vector<double> parts;
  for (const Complex value : map) parts.push_back(value.real());
  for (std::size_t i = 0; field.spin > 0 && i < map.size(); ++i) parts.push_back(map[i].imag());
  return parts;
}

TEST_CASE("a Transform gives the slow sum on every kind of grid") {
  for (const auto& entry : grids_of_every_kind()) {
    const Transform transform(9, entry.second);
    for (const int spin : {0, 1, 2, 7}) {
      INFO(entry.first, ", spin ", spin);
      const SpinField field(spin == 1 ? 6 : 9, spin, 1);
      SpinMaps maps(entry.second, spin, 2);
      transform.alm2map(field.in(), maps.view());
      CHECK(l2_error(maps.values, slow_maps(field, entry.second)) < 1e-12);
    }
  }
}

TEST_CASE("the adjoint is the transpose to rounding, at any epsilon and on every kind of grid") {
  on_every_instruction_set([] {
    for (const auto& entry : grids_of_every_kind()) {
      for (int spin = 0; spin <= 3; ++spin) {
        INFO(entry.first, ", spin ", spin);
        const Transform transform(24, entry.second, {.epsilon = std::pow(1e-3, 1 + spin)});
        const SpinField x(24, spin, 1);
        SpinMaps y(entry.second, spin, 2);
        SpinMaps forward(entry.second, spin, 3);
        SpinField back(24, spin, 4);
        transform.alm2map(x.in(), forward.view(), {1});
        transform.adjoint_alm2map(y.view(), back.out(), {1});
        CHECK(transpose_defect(x, forward, y, back) < 1e-13);
      }
    }
  });
}

TEST_CASE("an analysis inverts the slow sum on every full grid, down to the least that allows it") {
  const std::vector<Geometry> grids{GaussLegendre{10, 19},
                                    GaussLegendre{13, 30},
                                    Car{1080},
                                    Car{1080, CarVariant::cc},
                                    Car{540},
                                    Car{600, CarVariant::cc},
                                    PlateCarree{10, 19, 81, 33.3, -18, 360.0 / 19},
                                    PlateCarree{11, 24, 90, -5, -18, -15},
                                    PlateCarree{12, 21, -82.5, 700, 15, 360.0 / 21}};
  for (std::size_t g = 0; g < grids.size(); ++g) {
    for (int spin = 0; spin <= 3; ++spin) {
      INFO("grid ", g, ", spin ", spin);
      const SpinField field(9, spin, 1);
      std::vector<double> maps = slow_maps(field, grids[g]);
      SpinField back(9, spin, 2);
      map2alm(View2<double>(maps, spin == 0 ? 1 : 2), grids[g], back.out());
      CHECK(l2_error(back.values(), field.values()) < 1e-12);
    }
  }
}

TEST_CASE("the analysis of a patch is that of a full map that is zero elsewhere") {
  for (const CarVariant variant : {CarVariant::fejer1, CarVariant::cc}) {
    const Car full{300, variant};
    const Car patch{300, variant, {{-90, -35}}, {{-40, 40}}};
    SpinMaps part(patch, 2, 1);
    std::vector<double> whole(2 * pixel_count(full));
    const Points at = centres(patch);
    for (int c = 0; c < 2; ++c) {
      for (std::size_t p = 0; p < at.theta.size(); ++p) {
        whole[c * pixel_count(full) + pixel_at(full, at.theta[p], at.phi[p])] = part.view()[c][p];
      }
    }
    SpinField of_part(16, 2, 2);
    SpinField of_whole(16, 2, 3);
    map2alm(part.view(), patch, of_part.out());
    map2alm(View2<double>(whole, 2), full, of_whole.out());
    CHECK(l2_error(of_part.values(), of_whole.values()) < 1e-12);
  }
}

TEST_CASE("a Transform's bits depend neither on the threads nor on its other calls") {
  Points points = centres(Healpix{40});
  for (const Geometry& grid : {Geometry(GaussLegendre{120, 250}), Geometry(points)}) {
    SpinMaps maps(grid, 2, 1);
    SpinField expected(110, 2, 2);
    adjoint_alm2map(maps.view(), grid, expected.out(), {}, {1});

    const Transform shared(110, grid);
    std::vector<SpinField> results;
    for (unsigned seed = 3; seed < 6; ++seed) results.emplace_back(110, 2, seed);
    std::vector<std::thread> threads;
    threads.reserve(3);
    for (int i = 0; i < 3; ++i) {
      threads.emplace_back([&, i] {
        SpinMaps other(grid, i, 7);
        shared.alm2map(SpinField(110, i, 8).in(), other.view(), {1});
        shared.adjoint_alm2map(maps.view(), results[i].out(), {2 + 3 * i});
      });
    }
    for (std::thread& thread : threads) thread.join();
    for (const SpinField& result : results) CHECK(result.values() == expected.values());
  }
}

TEST_CASE("a Transform refuses bad shapes, spins and grids with their numbers") {
  const auto refuses = [](const char* message, const auto& call) {
    CHECK_THROWS_WITH_AS(call(), doctest::Contains(message), std::invalid_argument);
  };
  const GaussLegendre grid{6, 12};
  const Transform transform(6, grid);
  SpinMaps maps(grid, 2, 1);
  SpinField field(6, 2, 2);
  refuses("there are 2 maps of 72 pixels, but there must be 1 maps of 72",
          [&] { transform.alm2map(SpinField(6, 0, 1).in(), maps.view()); });
  refuses("reaches l = 7, past the band limit 6",
          [&] { transform.alm2map(SpinField(7, 2, 1).in(), maps.view()); });
  refuses("spin 7 does not fit the band limit 6", [&] {
    transform.alm2map({{7, field.gradient}}, maps.view());
  });
  refuses("needs at least 7 rings and 13 columns, but the grid is 6 x 12",
          [&] { transform.map2alm(maps.view(), field.out()); });
  refuses("the rings were given none", [&] {
    map2alm(maps.view(), Rings{{1, 2}, {36}}, field.out());
  });
  refuses("has 36 columns and a whole turn has 30", [&] {
    map2alm(maps.view(), PlateCarree{2, 36, 0, 0, 12, 12}, field.out());
  });
  maps.values[75] = NAN;
  refuses("map 1 must be finite, but element 3 is NaN",
          [&] { transform.adjoint_alm2map(maps.view(), field.out()); });
}

}  // namespace
}  // namespace spinlens::testing
