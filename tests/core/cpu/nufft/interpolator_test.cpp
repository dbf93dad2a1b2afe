#include "core/cpu/nufft/interpolator.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <random>

#include "core/engine/pass.hpp"

namespace spinlens::testing {
namespace {

TEST_CASE("a window that jumps either way holds only the rows that are planned for it") {
  constexpr int kLmax = 100;
  constexpr double kWidth = 0.5;
  Alm alm(kLmax);
  alm(1, 0) = std::sqrt(4 * std::numbers::pi / 3);  // cos(theta)
  const TablePlan plan{.pass = {kLmax}, .spins = {0}, .epsilon = 1e-9};
  OversampledTables tables(plan, std::make_shared<Buffer<Complex>>());
  tables.allocate({});
  const auto store = [&](const TorusBlock& block, int) {
    Buffer<Complex> scratch;
    for (int m = block.first_order; m < block.first_order + block.orders; m += kOrdersPerLine) {
      tables.store(0, m, line_of(block, 0, m), scratch);
    }
  };
  run_pass(plan.pass, plan.spins, std::array{source_of(alm)}, store, {});

  const RowRange planned = tables.plan().rows_for(0, kWidth);
  Interpolator interpolator(tables);
  std::mt19937_64 engine(3);
  for (int jump = 0; jump < 200; ++jump) {
    const double low = std::uniform_real_distribution(0.0, std::numbers::pi - kWidth)(engine);
    interpolator.cover(low, low + kWidth);
    const RowRange held = interpolator.held_rows();
    // An interval may straddle one more row than the planned one does.
    REQUIRE(held.end - held.first <= planned.end - planned.first + Interpolator::kKeptRows + 1);

    const PointStrip ends{.theta = {low, low + kWidth}, .phi = {1, 2}};
    std::array<double, kStripPoints> values{};
    interpolator.evaluate(ends, View2<double>(values, 1).columns(0, 2));
    for (const int i : {0, 1}) REQUIRE(std::abs(values[i] - std::cos(ends.theta[i])) < 1e-8);
  }
}

}  // namespace
}  // namespace spinlens::testing
