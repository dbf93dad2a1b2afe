#include <doctest/doctest.h>

#include <vector>

#include <spinlens/lensing/simulator.hpp>

#include "lensing/planes/slabs.hpp"
#include "support/random_alm.hpp"

namespace spinlens {
namespace {

std::vector<double> limits_of(const Planes& planes) {
  std::vector<double> limits;
  for (const Slab& slab : slabs_of(planes)) {
    const double sign = slab.shell ? -1 : 1;
    limits.insert(limits.end(),
                  {std::round(sign * 1000 * slab.near), std::round(sign * 1000 * slab.far)});
  }
  return limits;
}

TEST_CASE("drawn slabs of one thickness fill what the shells leave") {
  using Limits = std::vector<double>;
  const auto around = [](int count, std::vector<Shell> shells) {
    return limits_of({.count = count, .shells = std::move(shells), .source_distance = 1000});
  };
  CHECK(around(4, {}) == Limits{0, 250, 250, 500, 500, 750, 750, 1000});
  CHECK(around(0, {{100, 200}}) == Limits{-100, -200});
  CHECK(around(2, {{0, 100}, {100.2, 200}}) == Limits{0, -100, -100, -200, 200, 600, 600, 1000});
  CHECK(around(2, {{100, 300}}) == Limits{0, 100, -100, -300, 300, 600, 600, 1000});
  CHECK(around(2, {{400, 600}}) == Limits{0, 400, -400, -600, 600, 1000});
  CHECK(around(6, {{0, 1000}}) == Limits{0, -1000});
}

TEST_CASE("the slabs' shares add up to one at any degree") {
  for (const double l : {0.0, 2.0, 77.5, 3000.0, 32768.0}) {
    double sum = 0;
    for (const Slab& slab : slabs_of({.count = 7})) sum += slab.share(l);
    CHECK(sum == doctest::Approx(1).epsilon(1e-14));
  }
}

TEST_CASE("planes lose more of the rotation the sooner they or their shells end") {
  const auto loss = [](int lmax, const std::vector<int>& shell_lmax) {
    Settings settings{.lmax = 600, .lmax_buffer = 400, .model = {planck2018_spectra()}};
    settings.planes = {.count = 2, .lmax = lmax, .shells = {{0, 3000, 0.6}}, .omega_m = 0.3};
    return tracing_loss(settings, shell_lmax).band_limit;
  };
  const double coarse_shell = loss(3000, {500});
  CHECK(loss(3000, {}) < 1e-3);
  CHECK(coarse_shell > 0.1);
  CHECK(loss(500, {}) > coarse_shell);
}

TEST_CASE("a Simulator reads each shell once for each phi, and only where it needs it") {
  std::vector<std::pair<int, std::int64_t>> reads;
  Settings settings{.lmax = 8, .model = {planck2018_spectra()}, .seeds = {.share_phi = 2}};
  settings.planes = {.count = 2, .shells = {{0, 500, 0.1}, {500, 900, 0.25}}, .omega_m = 0.3};
  settings.planes.overdensity = [&](int shell, std::int64_t sky, const Execution&) {
    reads.emplace_back(shell, sky);
    return testing::random_alm(shell == 0 ? 5 : 30, shell, 0.01);
  };
  Simulator simulator(settings);
  Realization made;
  simulator.realize(0, {Product::unlensed_alm}, {}, made);
  for (const int index : {0, 1, 2}) simulator.realize(index, {Product::curl_alm}, {}, made);
  CHECK(reads == decltype(reads){{0, 0}, {1, 0}, {0, 2}, {1, 2}});
  const Alm phi(8);
  CHECK_THROWS_WITH(simulator.realize(0, {Product::phi_alm}, {.phi = phi}, made),
                    doctest::Contains("neither can be given"));
}

}  // namespace
}  // namespace spinlens
