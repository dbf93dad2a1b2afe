#include <doctest/doctest.h>

#include <spinlens/core/transforms.hpp>

#include "support/skies.hpp"

namespace spinlens::testing {
namespace {

TEST_CASE("the gradient method leaves an error of second order in the deflection") {
  const auto error_at = [](double deflection) {
    const OwnedSky sky = random_sky(20, deflection);
    return worst_relative_error(sky.view(),
                                make_maps(sky.view(), Healpix{4}, {Method::gradient, 1e-12}),
                                make_maps(sky.view(), Healpix{4}, {Method::direct}));
  };
  CHECK(error_at(1e-4) / error_at(1e-5) == doctest::Approx(100).epsilon(0.01));
}

TEST_CASE("the method none gives the unlensed sky") {
  const OwnedSky sky = random_sky(20, 0.01);
  Maps maps = make_maps(sky.view(), Healpix{4}, {Method::none}, kAllMaps);
  CHECK(maps[Product::lensed_map] == maps[Product::unlensed_map]);
  CHECK(maps[Product::lensed_gradient_map] == maps[Product::gradient_map]);
}

TEST_CASE("a map's bits depend neither on the threads nor on the other products") {
  const OwnedSky sky = random_sky(200, 0.02);
  const Healpix grid{48};
  const Maps together = make_maps(sky.view(), grid, {}, kAllMaps, 1);
  CHECK(make_maps(sky.view(), grid, {}, kAllMaps, 5) == together);
  for (const Product product : kAllMaps) {
    CHECK(make_maps(sky.view(), grid, {}, {product}, 2).at(product) == together.at(product));
  }
  std::vector<double> alone(pixel_count(grid));
  lens(sky.view(), grid, alone);
  CHECK(std::equal(alone.begin(), alone.end(), together.at(Product::lensed_map).begin()));
}

TEST_CASE("fields of different band limits act as if padded with zeros") {
  OwnedSky sky = random_sky(30, 0.01);
  const Alm short_phi = random_alm(7, 9, 1e-4);
  sky.phi = Alm(30);
  for (int l = 0; l <= 7; ++l) {
    for (int m = 0; m <= l; ++m) sky.phi(l, m) = short_phi(l, m);
  }
  Sky mixed = sky.view();
  mixed.phi = short_phi;
  CHECK(make_maps(mixed, Healpix{4}, {}) == make_maps(sky.view(), Healpix{4}, {}));
}

double relative_difference(AlmView a, AlmView expected) {
  Alm difference(a.lmax());
  for (int l = 0; l <= a.lmax(); ++l) {
    for (int m = 0; m <= l; ++m) difference(l, m) = a(l, m) - expected(l, m);
  }
  return sky_rms({difference}) / sky_rms({expected});
}

TEST_CASE("lensed coefficients equal the exact analysis of a much finer map") {
  for (const int band_limit : {2, 9, 60, 150}) {
    const int lmax = std::max(2 * band_limit / 3, 2);
    const OwnedSky sky = random_sky(band_limit, 0.01);
    // To first order the lensed sky ends at 2 L, so both sides are exact.
    const LensOptions options{Method::gradient, 1e-11};
    const Equiangular fine{2 * band_limit + 9, 4 * band_limit + 8};
    Teb<Alm> expected{Alm(lmax), Alm(lmax), Alm(lmax)};
    map2alm({make_maps(sky.view(), fine, options)[Product::lensed_map], 3}, fine,
            Teb<AlmRef>{expected.t, expected.e, expected.b});
    Teb<Alm> lensed{Alm(lmax), Alm(lmax), Alm(lmax)};
    lens_alm(sky.view(), {lensed.t, lensed.e, lensed.b}, options);
    CAPTURE(band_limit);
    CHECK(relative_difference(lensed.t, expected.t) < 1e-11);
    CHECK(relative_difference(lensed.e, expected.e) < 1e-11);
    CHECK(relative_difference(lensed.b, expected.b) < 3e-11);
  }
}

TEST_CASE("bad arguments are refused with their cause") {
  OwnedSky sky = random_sky(8, 0.01);
  std::vector<double> maps(36);
  const auto refuses = [&](const auto& grid, double epsilon, const char* cause) {
    CHECK_THROWS_WITH_AS(lens(sky.view(), grid, maps, {Method::interpolation, epsilon}),
                         doctest::Contains(cause), std::invalid_argument);
  };
  refuses(Healpix{2}, 1e-7, "room for 36 values, not 1 or 3 maps of 48 pixels");
  refuses(Healpix{1}, 1e-2, "epsilon is 0.01");
  refuses(Healpix{1}, NAN, "epsilon is nan");
  sky.phi(3, 1) = 1e200;
  refuses(Healpix{1}, 1e-7, "the deflection overflows");
  sky.e(5, 4) = {0, INFINITY};
  refuses(Healpix{1}, 1e-7, "the E coefficient at l = 5, m = 4");
}

}  // namespace
}  // namespace spinlens::testing
