#include <doctest/doctest.h>

#include <spinlens/core/transform.hpp>
#include <spinlens/lensing/deflection.hpp>

#include "core/plan/row_plan.hpp"
#include "lensing/operators/aliasing.hpp"
#include "support/instruction_sets.hpp"
#include "support/skies.hpp"

namespace spinlens::testing {
namespace {

constexpr int kBandLimit = 40;
constexpr int kLensedLmax = 30;
const GaussLegendre kFineGrid{260, 520};

Teb<Alm> room_for_teb() { return {Alm(kLensedLmax), Alm(kLensedLmax), Alm(kLensedLmax)}; }
Teb<AlmRef> ref_of(Teb<Alm>& alm) { return {alm.t, alm.e, alm.b}; }

// A band-limited delta function of this height. With `is_potential`, that is its convergence.
Alm spike(double theta, double height, bool is_potential = false) {
  Alm alm(kBandLimit);
  std::array weight{height * 4 * std::numbers::pi / std::pow(kBandLimit + 1, 2)};
  adjoint_alm2map(View2<double>(weight, 1), Points{{theta}, {2}}, RealFields<AlmRef>{{0, alm}});
  for (int l = 1; is_potential && l <= kBandLimit; ++l) {
    for (int m = 0; m <= l; ++m) alm(l, m) *= 2.0 / (l * (l + 1));
  }
  return alm;
}

// Relative to the rms of the sky's T or E + iB, whichever is worse.
double aliasing_of(Teb<Alm> found, const Teb<Alm>& exact, const Sky& sky) {
  for (const auto field : {&Teb<Alm>::t, &Teb<Alm>::e, &Teb<Alm>::b}) {
    const std::span<Complex> values = (found.*field).values();
    std::ranges::transform(values, (exact.*field).values(), values.begin(), std::minus());
  }
  return std::hypot(sky_rms({found.t}) / sky_rms({sky.cmb.t}),
                    sky_rms({found.e, found.b}) / sky_rms({sky.cmb.e, sky.cmb.b}));
}

template <class Call>
void check_every_alm_epsilon(const Call& call, const Sky& sky, LensOptions options,
                             const Teb<Alm>& exact) {
  for (const double alm_epsilon : {1e-2, 1e-3, 1e-5, 1e-7, 1e-9}) {
    CAPTURE(alm_epsilon);
    options.alm_epsilon = alm_epsilon;
    Teb<Alm> found = room_for_teb();
    call(sky, ref_of(found), options, {1});
    CHECK(aliasing_of(std::move(found), exact, sky) < alm_epsilon);
  }
}

TEST_CASE("alm_epsilon holds for a spike in any field that distorts the sky, and with a boost") {
  const OwnedSky usual = random_sky(kBandLimit, 0);
  for (const std::string name : {"phi", "curl", "rotation", "screening"}) {
    for (const double beta : {0.0, 0.02}) {
      INFO(name, ", beta = ", beta);
      const Alm peak = spike(1, 1.5, name == "phi" || name == "curl");
      Sky sky{usual.view().cmb};
      (name == "phi" ? sky.phi : name == "curl" ? sky.curl : sky.modulations[name]) = peak;
      const LensOptions options{.epsilon = 1e-11, .boost = {beta, {10, 20}}};
      std::vector<double> maps(3 * Geometry(kFineGrid).pixel_count());
      lens(sky, kFineGrid, {maps, 3}, options, {1});
      Teb<Alm> exact = room_for_teb();
      map2alm(View2<double>(maps, 3), kFineGrid, ref_of(exact), {}, {1});
      check_every_alm_epsilon(lens_alm, sky, options, exact);
    }
  }
}

TEST_CASE("alm_epsilon holds when a cluster is delensed") {
  const OwnedSky usual = random_sky(kBandLimit, 0);
  for (const double theta : {0.0, 1.0, std::numbers::pi}) {
    CAPTURE(theta);
    const Alm phi = spike(theta, 0.7, true);
    const Sky sky{usual.view().cmb, phi};
    Teb<Alm> exact = room_for_teb();
    Deflection(phi, kFineGrid, {}, 1e-12, {1}).delens_alm(sky.cmb, ref_of(exact), {1});
    check_every_alm_epsilon(delens_alm, sky, {.epsilon = 1e-11}, exact);
  }
}

TEST_CASE("refined coefficients depend neither on the threads, the products nor earlier skies") {
  const OwnedSky usual = random_sky(kBandLimit, 1e-3);
  const Alm phi = spike(1, 1.5, true);
  const Sky sky{usual.view().cmb, phi};
  const Settings settings{.lmax = kLensedLmax,
                          .lmax_buffer = kBandLimit - kLensedLmax,
                          .lensing = {.alm_epsilon = 1e-6},
                          .grid = Healpix{8}};
  const auto lensed_by = [](Simulator& simulator, const Sky& given, const ProductSet& products,
                            int threads) {
    Realization result;
    simulator.realize(0, products, given, result, {threads});
    const auto& alm = result.at(Product::lensed_alm).complex;
    return std::vector(alm.begin(), alm.end());
  };
  Simulator first(settings);
  Simulator second(settings);
  const auto usual_alm = lensed_by(first, usual.view(), {Product::lensed_alm}, 1);
  CHECK(lensed_by(first, sky, {Product::lensed_alm}, 1) ==
        lensed_by(second, sky, {Product::lensed_alm, Product::lensed_map, Product::kappa_map}, 5));
  CHECK(lensed_by(second, usual.view(), {Product::lensed_alm}, 3) == usual_alm);
}

// Of a field that is measured as if it were T.
double excess_of(AlmView field, int degree) {
  const RingSchedule schedule(quadrature_rings(degree), field.lmax());
  std::vector<double> map(schedule.geometry().pixel_count());
  alm2map(RealFields<AlmView>{{0, field}}, schedule.geometry(), {map, 1}, {}, {1});
  Roughness roughness(SkyPower(SkyFields(Sky{{field}}), {1}).t, degree, 0, 1);
  for_each_batch(shown(stream_of(View2<const double>(map, 1)), roughness.meter()), schedule,
                 [](const auto&...) {}, {2});
  return roughness.excess();
}

TEST_CASE("a Gaussian field is as rough as its spectrum implies, on every instruction set") {
  on_every_instruction_set([] {
    for (const double slope : {-2.0, 0.0}) {
      CHECK(excess_of(random_alm(200, 1, 1, slope, 20), 560) == doctest::Approx(1).epsilon(0.04));
    }
  });
}

TEST_CASE("a spike is rough wherever it lies among the rings and their batches") {
  for (int degree = 100; degree < 116; degree += 2) {
    for (int step = 0; step <= 20; ++step) {
      INFO("degree ", degree, ", step ", step);
      CHECK(excess_of(spike(std::numbers::pi * step / 20, 1), degree) > 5);
    }
  }
}

TEST_CASE("a lens that no grid can resolve is refused") {
  const OwnedSky sky = random_sky(kBandLimit, 1e4);
  Teb<Alm> lensed = room_for_teb();
  CHECK_THROWS_WITH_AS(lens_alm(sky.view(), ref_of(lensed)), doctest::Contains("no grid of up to"),
                       std::invalid_argument);
}

}  // namespace
}  // namespace spinlens::testing
