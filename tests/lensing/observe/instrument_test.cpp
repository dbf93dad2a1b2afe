#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <stdexcept>

#include <spinlens/core/rings.hpp>
#include <spinlens/lensing/instrument.hpp>

#include "lensing/observe/noise_depth.hpp"
#include "support/models.hpp"

namespace spinlens::test {
namespace {

constexpr double kArcmin = std::numbers::pi / 10800;

std::vector<double> noise_on(const Geometry& grid, const DrawKey& key = {5, 1}, int threads = 1) {
  std::vector<double> maps(3 * pixel_count(grid));
  const Instrument instrument{.noise_uk_arcmin = 3, .polarization_noise_uk_arcmin = 5};
  add_noise(instrument, {instrument, grid}, key, grid, {maps, 3}, {.threads = threads});
  return maps;
}

TEST_CASE("a Gaussian beam is healpy's") {
  // healpy.gauss_beam(radians(5), 60, pol=True)[[2, 60], :2]
  const Beam beam = beam_of({.beam_fwhm_arcmin = 300}, 60);
  CHECK(beam.t[2] == doctest::Approx(0.9958884440529152).epsilon(1e-14));
  CHECK(beam.p[2] == doctest::Approx(0.9986275987273511).epsilon(1e-14));
  CHECK(beam.t[60] == doctest::Approx(0.08100703336874686).epsilon(1e-14));
  CHECK(beam.p[60] == doctest::Approx(0.08122984024580145).epsilon(1e-14));
}

TEST_CASE("a beam table is used as given, and for polarization too if it has one column") {
  const std::vector<double> t{2, 1, 0.5};
  const std::vector<double> p{0, 0, -1};
  CHECK(beam_of({.beam_t = t}, 2).p == t);
  CHECK(beam_of({.beam_t = t, .beam_p = p}, 2).t == t);
  CHECK(beam_of({.beam_t = t, .beam_p = p}, 2).p == p);
  CHECK_THROWS_WITH_AS(check_instrument({.beam_t = t}, 3, Healpix{}),
                       "the beam ends at l = 2, but lmax = 3", std::invalid_argument);
}

TEST_CASE("noise is white at its level on every grid, near the poles and far from them") {
  for (const Geometry& grid : {Geometry(Healpix{64}), Geometry(Equiangular{91, 600}),
                               Geometry(Car{60}), Geometry(Car{60, CarVariant::cc})}) {
    const auto maps = noise_on(grid);
    const std::int64_t pixels = pixel_count(grid);
    for (const bool polar : {false, true}) {
      // Of T, Q and U, each divided by the rms that it should have, and of T's neighbour.
      std::array<std::array<double, 4>, 4> sums{};
      double count = 0;
      for (const Ring& ring : rings_of(grid)) {
        if ((ring.sin_theta < 0.3) != polar) continue;
        const double unit = std::sqrt(ring.pixel_area) / kArcmin;
        for (std::int64_t j = 1; j < ring.count; ++j, ++count) {
          const double* t = &maps[ring.first + ring.step * j];
          const std::array x{t[0] / 3, t[pixels] / 5, t[2 * pixels] / 5, t[-ring.step] / 3};
          for (int i = 0; i < 16; ++i) sums[i / 4][i % 4] += x[i / 4] * x[i % 4] * unit * unit;
        }
      }
      for (int i = 0; i < 16; ++i) {
        const double expected = i / 4 == i % 4 ? 1 : 0;
        CHECK(std::abs(sums[i / 4][i % 4] / count - expected) < 4 * std::sqrt(2 / count));
      }
    }
  }
}

TEST_CASE("a band's noise is those rows of the full sky's") {
  for (const CarVariant variant : {CarVariant::fejer1, CarVariant::cc}) {
    const Car band{240, variant, {{-50, 20}}};
    const auto part = noise_on(band);
    const auto full = noise_on(Car{240, variant});
    const std::size_t size = part.size() / 3;
    for (std::size_t field = 0; field < 3; ++field) {
      const double* rows = &full[field * full.size() / 3] + first_row(band) * 90L;
      CHECK(same_bits(std::span(&part[field * size], size), std::span(rows, size)));
    }
  }
}

TEST_CASE("ring and nested maps hold the same noise") {
  const Healpix nested{8, Ordering::nested};
  const auto in_ring = noise_on(Healpix{8});
  const auto in_nested = noise_on(nested);
  CHECK(in_ring != in_nested);
  std::vector<double> reordered(in_ring.size());
  for (const Ring& ring : rings_of(nested)) {
    for (const int start : {0, 768, 2 * 768}) {
      load_ring(ring, &in_nested[start], &reordered[start + ring.first]);
    }
  }
  CHECK(reordered == in_ring);
}

TEST_CASE("noise follows its seed and index, and not the threads") {
  const auto noise = noise_on(Healpix{4}, {5, 1});
  CHECK(noise == noise_on(Healpix{4}, {5, 1}, 3));
  CHECK(noise[0] != noise_on(Healpix{4}, {5, 2})[0]);
  CHECK(noise[0] != noise_on(Healpix{4}, {6, 1})[0]);
}

TEST_CASE("a patch across 180 degrees has the full sky's noise") {
  const Car full{600};
  const Car patch{600, CarVariant::fejer1, {{-45, 15}}, {{150, 220}}};
  const auto whole = noise_on(full);
  const auto part = noise_on(patch);
  std::vector<double> theta(pixel_count(patch));
  std::vector<double> phi(theta.size());
  Geometry(patch).angles(theta, phi);
  REQUIRE(theta.size() == 6 * 7);
  for (std::size_t i = 0; i < part.size(); ++i) {
    const std::size_t p = i % theta.size();
    CHECK(part[i] ==
          whole[i / theta.size() * pixel_count(full) + pixel_at(full, theta[p], phi[p])]);
  }
}

}  // namespace
}  // namespace spinlens::test
