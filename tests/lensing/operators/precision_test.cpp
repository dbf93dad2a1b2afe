#include <doctest/doctest.h>

#include <spinlens/lensing/deflection.hpp>

#include "core/plan/table_plan.hpp"
#include "support/instruction_sets.hpp"
#include "support/operators.hpp"
#include "support/skies.hpp"

namespace spinlens::testing {
namespace {

// Against direct sums, over the field's rms on the full sky.
double synthesis_error(const SpinField& field, const SpinMaps& maps, const Geometry& grid) {
  const int lmax = field.gradient.lmax();
  const Values alm = as_spin_alm(field.gradient, field.curl, field.spin == 0 ? 1 : -1, lmax);
  const Values exact = slow_synthesis(alm, field.spin, grid);
  double sum = 0;
  for (std::size_t p = 0; p < exact.size(); ++p) {
    const Complex found(maps.values[p], maps.rows == 2 ? maps.values[exact.size() + p] : 0);
    sum += std::norm(found - exact[p]);
  }
  return std::sqrt(sum / static_cast<double>(exact.size())) / sky_rms({field.gradient, field.curl});
}

TEST_CASE("single precision keeps epsilon and transposes, on every grid and instruction set") {
  constexpr int kLmax = 20;
  const Alm phi = random_alm(kLmax, 5, 1e-3, -1, 1);
  on_every_instruction_set([&] {
    for (const auto& named : grids_of_every_kind()) {
      INFO(named.first);
      const Geometry& grid = named.second;
      const Deflection still(Alm(2), grid, {}, kSingleEpsilon, {}, Precision::float32);
      const Deflection deflection(phi, grid, {}, kSingleEpsilon, {}, Precision::float32);
      for (const int spin : {0, 2}) {
        const SpinField x(kLmax, spin, 1);
        SpinField back(kLmax, spin, 2);
        SpinMaps maps(grid, spin, 3);
        SpinMaps y(grid, spin, 4);
        still.lens(x.in(), maps.view());
        CHECK(synthesis_error(x, maps, grid) < kSingleEpsilon);
        deflection.lens(x.in(), maps.view());
        deflection.adjoint(y.view(), back.out());
        CHECK(transpose_defect(x, maps, y, back) < 5e-7);
      }
    }
  });
}

TEST_CASE("the adjoint in single precision is right for rows of every length") {
  const Healpix grid{4};
  const Alm phi = random_alm(8, 5, 1e-3, -1, 1);
  const Deflection single(phi, grid, {}, kSingleEpsilon, {}, Precision::float32);
  const Deflection twice(phi, grid);
  for (int lmax = 2; lmax < 100; ++lmax) {
    CAPTURE(lmax);
    const int spin = lmax % 3 == 0 ? 2 : 0;
    SpinMaps y(grid, spin, 1);
    SpinField found(lmax, spin, 2);
    SpinField expected(lmax, spin, 3);
    single.adjoint(y.view(), found.out());
    twice.adjoint(y.view(), expected.out());
    CHECK(l2_error(found.values(), expected.values()) < kSingleEpsilon);
  }
}

PassPlan pass_for(const Geometry& grid, int lmax) {
  return plan_tables(RingSchedule(grid, lmax), lmax, std::array{2}, 1e-7, Precision::float64, {})
      .pass;
}

TEST_CASE("the plan takes rings for a cap or a narrow band, and Delta for a wide one") {
  CHECK(pass_for(Car{60, CarVariant::cc, {{80, 90}}}, 4000).rings.has_value());
  CHECK(pass_for(Car{60, CarVariant::cc, {{-2, 2}}}, 4000).rings.has_value());
  CHECK_FALSE(pass_for(Car{60, CarVariant::cc, {{-63, 23}}}, 4000).rings.has_value());
  CHECK(pass_for(Car{60, CarVariant::cc, {{80, 90}}}, 4000).orders() < 800);
  CHECK(pass_for(Healpix{4}, 4000).orders() == 4001);
}

TEST_CASE("a pass on rings equals the pass of the whole sky, on every instruction set") {
  constexpr int kLmax = 800;
  const Rings cap{{0, 0.05, 0.1}, {1, 9, 30}, {0, 0.1, 0.2}, {1}};
  // The equator and the other pole make this one take Delta.
  const Rings whole{{0, 0.05, 0.1, 1.6, 3.1}, {1, 9, 30, 1, 1}, {0, 0.1, 0.2, 0, 0}, {1}};
  REQUIRE(pass_for(cap, kLmax).rings.has_value());
  REQUIRE_FALSE(pass_for(whole, kLmax).rings.has_value());
  on_every_instruction_set([&] {
    const SpinField x(kLmax, 2, 1);
    SpinField back(kLmax, 2, 2);
    SpinMaps maps(cap, 2, 3);
    SpinMaps y(cap, 2, 4);
    SpinMaps expected(whole, 2, 5);
    const Deflection on_cap(Alm(2), cap);
    on_cap.lens(x.in(), maps.view());
    Deflection(Alm(2), whole, {}, 1e-11).lens(x.in(), expected.view());
    for (int c = 0; c < 2; ++c) {
      CHECK(l2_error(maps.view()[c], expected.view()[c].first(maps.view().columns())) < 1e-7);
    }
    on_cap.adjoint(y.view(), back.out());
    CHECK(transpose_defect(x, maps, y, back) < 1e-13);
  });
}

}  // namespace
}  // namespace spinlens::testing
