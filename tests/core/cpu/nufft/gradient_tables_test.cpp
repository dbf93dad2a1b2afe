#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include "core/engine/tables.hpp"
#include "support/fields.hpp"

namespace spinlens::testing {
namespace {

constexpr double kPi = std::numbers::pi;

std::vector<double> values_on(const Geometry& grid, const TablePlan& plan,
                              const AlmSource& source) {
  Tables tables(plan);
  tables.synthesize({source, source_of({})}, {});
  std::vector<double> values(2 * grid.pixel_count(), NAN);
  write_maps(tables.at_pixels(), {grid, plan.lmax()}, View2<double>(values, 2), {});
  return values;
}

TablePlan gradient_plan(int lmax, double epsilon, int potentials) {
  return {.pass = {lmax, epsilon},
          .spins = {1},
          .epsilon = epsilon,
          .sampling = Sampling::on_rings,
          .potentials = potentials};
}

std::vector<double> gradient_on(const Geometry& grid, const Alm& phi, int lmax, double epsilon) {
  const TablePlan plan = gradient_plan(lmax, epsilon, 1);
  REQUIRE(2 * Tables(plan).memory() <= 1.05 * Tables(gradient_plan(lmax, epsilon, 2)).memory());
  return values_on(grid, plan, source_of(phi));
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

TEST_CASE("one table, in half the memory, gives the gradient of a single mode, at the poles too") {
  constexpr int kLmax = 90;
  const Geometry grid(polar_and_other_rings());
  for (const int l : {1, 2, 40, kLmax}) {
    for (const int m : {0, 1, std::min(l, 2), l / 2, l}) {
      Alm phi(kLmax);
      phi(l, m) = {1, m == 0 ? 0 : 0.4};
      const std::vector roots(kLmax + 1, std::sqrt(l * (l + 1.0)));
      const std::vector<double> expected =
          values_on(grid, {{kLmax}, {1}}, filtered("phi", phi, roots));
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

}  // namespace
}  // namespace spinlens::testing
