#include <doctest/doctest.h>

#include <spinlens/core/rings.hpp>

#include "lensing/fields/usual_sky.hpp"
#include "support/fields.hpp"
#include "support/instruction_sets.hpp"
#include "support/skies.hpp"

namespace spinlens::testing {
namespace {

void check_every_epsilon(const Sky& sky, const Geometry& grid, const ProductSet& products) {
  const Maps exact = make_maps(sky, grid, {Method::direct}, products);
  for (const double epsilon : {1e-3, 1e-5, 1e-7, 1e-9, 1e-10, 1e-12}) {
    CAPTURE(epsilon);
    const Maps maps = make_maps(sky, grid, {Method::interpolation, epsilon}, products);
    CHECK(worst_relative_error(sky, maps, exact) <= epsilon);
  }
}

TEST_CASE("epsilon holds for every map on every kind of grid, with deflections of degrees too") {
  const std::vector<Geometry> grids{Healpix{4},
                                    Healpix{1, Ordering::nested},
                                    Equiangular{9, 131},
                                    Equiangular{101, 3},
                                    Car{900},
                                    Car{120, CarVariant::cc, {{86, 90}}},
                                    polar_and_scattered_points()};
  for (std::size_t g = 0; g < grids.size(); ++g) {
    for (const double deflection : {7e-4, 0.1}) {
      CAPTURE(g);
      CAPTURE(deflection);
      const OwnedSky sky = random_sky(40, deflection);
      check_every_epsilon(sky.view(), grids[g], kAllMaps);
      check_every_epsilon({sky.view().cmb, sky.phi}, grids[g],
                          {Product::lensed_map, Product::deflection_map});
    }
  }
}

TEST_CASE("epsilon holds for one mode at the band limit, near and at the poles too") {
  for (const int lmax : {32, 51}) {
    for (const int m : {0, 1, 2, lmax / 2, lmax}) {
      Alm mode(lmax);
      mode(lmax, m) = 1;
      Alm potential(lmax);
      potential(lmax, m) = 0.1 / lmax;
      const Sky sky{{mode, mode, {}}, potential, {}};
      CAPTURE(lmax);
      CAPTURE(m);
      check_every_epsilon(sky, Equiangular{23, 10}, kAllMaps);
      check_every_epsilon(sky, polar_and_scattered_points(), {Product::lensed_map});
    }
  }
}

TEST_CASE("epsilon holds on a narrow band and a polar cap, for a mode that is concentrated there") {
  constexpr int kLmax = 100;
  for (const int m : {0, kLmax}) {
    Alm mode(kLmax);
    mode(kLmax, m) = 1;
    const Sky sky{{mode, mode, {}}};
    const Car part =
        m == 0 ? Car{60, CarVariant::cc, {{89, 90}}} : Car{60, CarVariant::cc, {{-1, 1}}};
    const Maps exact = make_maps(sky, part, {Method::direct});
    for (double epsilon = 1e-3; epsilon > 1e-12; epsilon /= 1.6) {
      INFO("m = ", m, " and epsilon = ", epsilon);
      const Maps maps = make_maps(sky, part, {Method::interpolation, epsilon});
      CHECK(worst_relative_error(sky, maps, exact) <= epsilon);
    }
  }
}

TEST_CASE("epsilon holds for a deflection, a rotation and a screening of any size") {
  constexpr int kLmax = 48;
  const OwnedSky sky = random_sky(kLmax, 0);
  const auto zonal = [&](double factor) {
    Alm scaled(kLmax);
    scaled(kLmax, 0) = factor;
    return scaled;
  };
  const Alm potential = zonal(10);  // An rms of 140 radians
  const Alm angle = zonal(3000);
  const Alm depth = zonal(-100);
  for (const Sky& extreme : {Sky{sky.view().cmb, potential},
                             Sky{.cmb = sky.view().cmb, .modulations = {{"rotation", angle}}},
                             Sky{.cmb = sky.view().cmb, .modulations = {{"screening", depth}}}}) {
    const auto exact = make_maps(extreme, Healpix{16}, {Method::direct}).at(Product::lensed_map);
    for (const double epsilon : {1e-3, 1e-5, 1e-7, 1e-9}) {
      const Maps maps = make_maps(extreme, Healpix{16}, {Method::interpolation, epsilon});
      CHECK(l2_error(maps.at(Product::lensed_map), exact) <= epsilon);
    }
  }
}

TEST_CASE("a patch keeps epsilon where a deflection of small rms reaches far beyond it") {
  constexpr int kLmax = 200;
  OwnedSky sky = random_sky(kLmax, 1e-4);
  // A spike at the north pole, which deflects the rays near it by degrees.
  sky.phi = Alm(kLmax);
  for (int l = 1; l <= kLmax; ++l) sky.phi(l, 0) = -1.5e-5 / std::sqrt(l);
  const Car patch{30, CarVariant::cc, {{89, 89.5}}, {{0, 5}}};
  const ProductSet products{Product::lensed_map, Product::deflection_map};
  const Maps exact = make_maps(sky.view(), patch, {Method::direct}, products);
  REQUIRE(sky_rms({sky.phi}, [](int l) { return l + 1.0; }) < kUsualRmsDeflection);
  REQUIRE(std::ranges::max(exact.at(Product::deflection_map)) > 40 * kUsualRmsDeflection);
  CHECK(worst_relative_error(sky.view(), make_maps(sky.view(), patch, {}), exact) <= 1e-7);
  CHECK(worst_relative_error(sky.view(), make_maps(sky.view(), patch, {}, products), exact) <=
        1e-7);
  const Boost boost{0.002, {0, 80}};
  CHECK(worst_relative_error(
            sky.view(), make_maps(sky.view(), patch, {.boost = boost}),
            make_maps(sky.view(), patch, {.method = Method::direct, .boost = boost})) <= 1e-7);
}

TEST_CASE("one Simulator lenses skies with and without a curl by turns") {
  const OwnedSky sky = random_sky(30, 7e-4);
  const Healpix grid{4};
  Simulator simulator({.lmax = 30, .grid = grid});
  for (const AlmView curl : {AlmView(), AlmView(sky.curl), AlmView()}) {
    const Sky given{sky.view().cmb, sky.phi, curl};
    Realization result;
    simulator.realize(0, {Product::lensed_map}, given, result);
    const auto& map = result.at(Product::lensed_map).real;
    const Maps maps{{Product::lensed_map, {map.begin(), map.end()}}};
    CHECK(worst_relative_error(given, maps, make_maps(given, grid, {Method::direct})) <= 1e-7);
  }
}

TEST_CASE("a sky near the bottom of the range of doubles keeps its digits") {
  const auto lensed_at_scale = [](int exponent) {
    OwnedSky sky = random_sky(300, 0.001);
    for (Alm* field : {&sky.t, &sky.e, &sky.b}) {
      for (Complex& value : field->values()) value *= std::ldexp(1.0, exponent);
    }
    Maps maps = make_maps(sky.view(), Healpix{8}, {Method::interpolation, 1e-12});
    for (double& value : maps[Product::lensed_map]) value = std::ldexp(value, -exponent);
    return maps;
  };
  // 1e-292 and 1e-120. Both are too faint to measure, so they get the same stencil.
  CHECK(worst_relative_error(random_sky(300, 0.001).view(), lensed_at_scale(-970),
                             lensed_at_scale(-400)) < 1e-14);
}

TEST_CASE("epsilon holds where rows towards the poles are short and the window slides") {
  const OwnedSky sky = random_sky(400, 0.01);
  const Healpix grid{128};
  Points some;
  std::vector<std::int64_t> indices;
  const auto rings = rings_of(grid);
  for (std::size_t r = 0; r < rings.size(); r += r < 10 || r + 20 > rings.size() ? 2 : 9) {
    const int j = static_cast<int>(r * r % rings[r].count);
    some.theta.push_back(rings[r].theta);
    some.phi.push_back(rings[r].phi0 + 2 * std::numbers::pi * j / rings[r].count);
    indices.push_back(rings[r].first + j);
  }
  const Maps exact = make_maps(sky.view(), some, {Method::direct});
  for (const double epsilon : {1e-5, 1e-9, 1e-12}) {
    const auto all = make_maps(sky.view(), grid, {Method::interpolation, epsilon});
    Maps picked;
    for (int f = 0; f < 3; ++f) {
      for (const std::int64_t index : indices) {
        picked[Product::lensed_map].push_back(
            all.at(Product::lensed_map)[f * pixel_count(grid) + index]);
      }
    }
    CHECK(worst_relative_error(sky.view(), picked, exact) <= epsilon);
  }
}

TEST_CASE(
    "with a compressed pass, a deflection of degrees keeps epsilon and changes no other map") {
  const OwnedSky sky = random_sky(640, 0.17);
  const Points points{{0.002, 0.3, 1.1, 1.6, 2.4, 3.14}, {0.1, 5, 2, 3, 1, 4}};
  const LensOptions options{Method::interpolation, 1e-4};
  const ProductSet products{Product::lensed_map, Product::unlensed_map};
  const Maps together = make_maps(sky.view(), points, options, products);
  const Maps exact = make_maps(sky.view(), points, {Method::direct}, products);
  CHECK(worst_relative_error(sky.view(), together, exact) <= options.epsilon);
  CHECK(make_maps(sky.view(), points, options, {Product::unlensed_map}).at(Product::unlensed_map) ==
        together.at(Product::unlensed_map));
}

TEST_CASE("every L from 2 to 70 works, on every instruction set") {
  for (int lmax = 2; lmax <= 70; ++lmax) {
    const OwnedSky sky = random_sky(lmax, 0.005, lmax);
    const Healpix grid{1 + lmax % 3};
    const LensOptions options{Method::interpolation, std::pow(10, -3 - lmax % 10)};
    const Maps exact = make_maps(sky.view(), grid, {Method::direct});
    CAPTURE(lmax);
    on_every_instruction_set([&] {
      const Maps maps = make_maps(sky.view(), grid, options);
      CHECK(worst_relative_error(sky.view(), maps, exact) <= options.epsilon);
    });
  }
}

}  // namespace
}  // namespace spinlens::testing
