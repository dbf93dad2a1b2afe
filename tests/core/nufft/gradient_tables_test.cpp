#include "core/cpu/nufft/gradient_tables.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <stdexcept>

#include "core/cpu/nufft/table_synthesis.hpp"
#include "support/fields.hpp"

namespace spinlens::testing {
namespace {

constexpr double kPi = std::numbers::pi;

std::vector<double> values_on(const FieldTables& tables, const Geometry& grid) {
  std::vector<double> values(2 * grid.pixel_count(), NAN);
  RingSchedule(grid, tables.lmax()).fill(View2<double>(values, 2), tables.sampler({}), {});
  return values;
}

std::vector<double> gradient_on(const Geometry& grid, const Alm& phi, int lmax, double epsilon) {
  const TableUse use = use_at_pixels(RingSchedule(grid, lmax));
  const auto tables = make_gradient_tables(lmax, epsilon, use, false);
  REQUIRE_FALSE(tables->holds_curl());
  TableSynthesis pass(lmax, epsilon);
  pass.add_gradient(*tables, {"phi", phi}, {});
  pass.run({});
  return values_on(*tables, grid);
}

// The poles, rings ever nearer to them, and some between.
Rings polar_and_other_rings() {
  Rings rings{.theta = {0, kPi}, .nphi = {7}};
  for (double near = 1.5; near > 1e-9; near *= near > 1e-3 ? 0.8 : 0.1) {
    rings.theta.insert(rings.theta.end(), {near, kPi - 0.9 * near});
  }
  return rings;
}

double largest_difference(const std::vector<double>& a, const std::vector<double>& b) {
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    largest = worst_of({largest, std::abs(a[i] - b[i])});
  }
  return largest;
}

TEST_CASE("one table gives the gradient of a single mode, at the poles too") {
  constexpr int kLmax = 90;
  const Geometry grid(polar_and_other_rings());
  for (const int l : {1, 2, 40, kLmax}) {
    for (const int m : {0, 1, std::min(l, 2), l / 2, l}) {
      Alm phi(kLmax);
      phi(l, m) = {1, m == 0 ? 0 : 0.4};
      const auto exact = make_exact_tables(kLmax, std::array{1});
      TableSynthesis pass(kLmax);
      pass.add(*exact, 1, {"phi", phi}, {}, [](double n) { return std::sqrt(n * (n + 1)); });
      pass.run({});
      const std::vector<double> expected = values_on(*exact, grid);
      const double peak = largest_difference(expected, std::vector<double>(expected.size()));
      for (const double epsilon : {1e-4, 1e-8, 2e-12}) {
        INFO("l = ", l, ", m = ", m, " and epsilon = ", epsilon);
        CHECK(largest_difference(gradient_on(grid, phi, kLmax, epsilon), expected) <=
              epsilon * peak);
      }
    }
  }
}

TEST_CASE("the slope of a dipole keeps its digits at a high band limit") {
  constexpr int kLmax = 1000;
  constexpr double kEpsilon = 1.2e-11;
  const Rings rings = polar_and_other_rings();
  Alm phi(1);  // sin(theta) cos(phi)
  phi(1, 1) = -std::sqrt(2 * kPi / 3);
  std::vector<double> expected;
  for (const bool is_south : {true, false}) {
    for (const double theta : rings.theta) {
      for (int j = 0; j < 7; ++j) {
        const double longitude = 2 * kPi * j / 7;
        expected.push_back(is_south ? std::cos(theta) * std::cos(longitude) : -std::sin(longitude));
      }
    }
  }
  const std::vector<double> values = gradient_on(Geometry(rings), phi, kLmax, kEpsilon);
  CHECK(largest_difference(values, expected) <= kEpsilon / 2);
}

TEST_CASE("one table takes half the memory, and refuses a curl") {
  const TableUse use{.sampling = Sampling::on_rings};
  const auto one = make_gradient_tables(50, 1e-8, use, false);
  CHECK(2 * one->memory() <= 1.02 * make_gradient_tables(50, 1e-8, use, true)->memory());
  const Alm field(50);
  CHECK_THROWS_AS(TableSynthesis(50).add_gradient(*one, {"phi", field}, {"curl", field}),
                  std::logic_error);
}

}  // namespace
}  // namespace spinlens::testing
