#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <random>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/transform.hpp>
#include <spinlens/lensing/deflection.hpp>
#include <spinlens/lensing/iterative_estimator.hpp>
#include <spinlens/lensing/lens.hpp>

#include "support/random_alm.hpp"

namespace spinlens {
namespace {

// Planck's spectra, with every angle this many times as large.
constexpr int kAngleScale = 64, kDataLmax = 32, kSkyLmax = 36;

Spectra stretched_spectra() {
  Spectra cl;
  cl.resize(kSkyLmax);
  const Spectra& planck = planck2018_spectra();
  for (std::size_t l = 2; l <= kSkyLmax; ++l) {
    cl.tt[l] = planck.tt[kAngleScale * l] * std::pow(kAngleScale, 2);
    cl.ee[l] = planck.ee[kAngleScale * l] * std::pow(kAngleScale, 2);
    cl.pp[l] = planck.pp[kAngleScale * l] * std::pow(kAngleScale, 6);
  }
  return cl;
}

Alm field_with_power(std::vector<double> cl, unsigned seed) {
  Alm alm = testing::random_alm(kSkyLmax, seed, std::sqrt(1.5));
  for (double& power : cl) power = std::sqrt(power);
  filter_alm(alm, cl, alm, "the field", {});
  return alm;
}

// The sum over all m of a conj(b), with this power of l.
double weighted_product(AlmView a, AlmView b, int power) {
  std::vector<double> cl(std::min(a.lmax(), b.lmax()) + 1);
  cross_spectrum(a, b, cl, {});
  double sum = 0;
  for (int l = 0; l < std::ssize(cl); ++l) sum += (2 * l + 1) * std::pow(l, power) * cl[l];
  return sum;
}

TEST_CASE("the most probable potential of a masked sky follows the true one") {
  const Spectra cl = stretched_spectra();
  const Alm t = field_with_power(cl.tt, 1), e = field_with_power(cl.ee, 2);
  const Alm phi = field_with_power(cl.pp, 3);
  const Geometry grid = Healpix{16};
  Teb<Alm> lensed{Alm(kDataLmax), Alm(kDataLmax), Alm(kDataLmax)};
  lens_alm({{t, e, AlmIn()}, phi}, {lensed.t, lensed.e, lensed.b});
  std::vector<double> maps(3 * grid.pixel_count()), weights(maps.size());
  alm2map(Teb<AlmIn>(lensed), grid, {maps, 3});

  const double noise = kAngleScale * std::numbers::pi / 10800 /
                       std::sqrt(4 * std::numbers::pi / static_cast<double>(grid.pixel_count()));
  std::mt19937_64 engine(4);
  std::normal_distribution<double> normal(0, noise);
  for (std::int64_t i = 0; i < std::ssize(maps); ++i) {
    maps[i] += normal(engine);
    weights[i] = i % grid.pixel_count() < 4 * grid.pixel_count() / 5 ? 1 / (noise * noise) : 0;
  }
  const IterativeEstimator estimator(cl, grid, kDataLmax, MapsIn(weights, 3),
                                     {.lmin_b = 5, .tolerance = 0.1, .mean_field_draws = 2});
  int reports = 0;
  const auto result = estimator(MapsIn(maps, 3), [&](const auto&) { ++reports; });
  CHECK(reports == result.steps);
  CHECK(result.b_template.lmax() == 4);
  CHECK(weighted_product(result.phi, phi, 3) >
        0.6 *
            std::sqrt(weighted_product(phi, phi, 3) * weighted_product(result.phi, result.phi, 3)));
}

TEST_CASE("the gradient of lensing is the transpose of its change") {
  const Spectra cl = stretched_spectra();
  const Alm t = field_with_power(cl.tt, 1), e = field_with_power(cl.ee, 2);
  const Alm change = field_with_power(cl.pp, 5);
  const Geometry grid = Healpix{8};
  const Deflection deflection =
      Deflection({}, grid, {}, 1e-10).with_potential(field_with_power(cl.pp, 3));
  const RealFields<AlmIn> fields{{0, t}, {1, e, t}, {2, e}};
  std::vector<double> maps(5 * grid.pixel_count());
  deflection.jvp(fields, change, {}, {maps, 5});
  Alm gradient(kSkyLmax);
  deflection.vjp(fields, MapsIn(maps, 5), gradient);
  double square = 0;
  for (const double value : maps) square += value * value;
  CHECK(weighted_product(gradient, change, 0) == doctest::Approx(square).epsilon(1e-9));
}

}  // namespace
}  // namespace spinlens
