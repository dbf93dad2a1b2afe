#include <doctest/doctest.h>

#include <spinlens/core/transform.hpp>

#include "core/cpu/delta/reference/delta_matrices.hpp"
#include "support/fields.hpp"
#include "support/random_alm.hpp"

namespace spinlens::testing {
namespace {

// Any element of Delta^l, from its triangle and the three symmetries.
double delta_element(const double* triangle, int l, int k, int m) {
  int flips = (k < 0 ? l + m : 0) + (m < 0 ? l + k : 0);
  k = std::abs(k);
  m = std::abs(m);
  if (m > k) flips += k + m;
  return (flips % 2 == 0 ? 1 : -1) * triangle[triangle_index(std::max(k, m), std::min(k, m))];
}

// The largest departure from the identity among the products of some columns.
double orthogonality_defect(const double* triangle, int l, const std::vector<int>& orders) {
  double defect = 0;
  for (const int m : orders) {
    for (const int n : orders) {
      long double product = 0;
      for (int k = -l; k <= l; ++k) {
        product += delta_element(triangle, l, k, m) * delta_element(triangle, l, k, n);
      }
      defect = worst_of({defect, static_cast<double>(std::abs(product - (m == n ? 1 : 0)))});
    }
  }
  return defect;
}

std::array<std::unique_ptr<DeltaMatrices>, 3> all_matrices(int lmax) {
  return {risbo_matrices(lmax), trapani_matrices(lmax), tabulated_matrices(DeltaTable(lmax))};
}

TEST_CASE("each recursion's triangle and the symmetries give Wigner's whole matrix") {
  constexpr int kLmax = 12;
  for (const auto& matrices : all_matrices(kLmax)) {
    for (int l = 0; l <= kLmax; ++l) {
      const double* triangle = matrices->next({1});
      std::vector<double> actual;
      std::vector<double> expected;
      for (int k = -l; k <= l; ++k) {
        for (int m = -l; m <= l; ++m) {
          actual.push_back(delta_element(triangle, l, k, m));
          expected.push_back(wigner_d(l, k, m, std::numbers::pi / 2));
        }
      }
      CHECK(l2_error(actual, expected) < 2e-15);
    }
  }
}

TEST_CASE("each recursion's matrices are orthogonal") {
  constexpr int kLmax = 200;
  for (const auto& matrices : all_matrices(kLmax)) {
    for (int l = 0; l <= kLmax; ++l) {
      const double* triangle = matrices->next({1});
      CHECK(orthogonality_defect(triangle, l, {-l, 0, l / 3, 2 * l / 3, l}) < 2e-14);
    }
  }
}

TEST_CASE("Trapani and Navaza's recursion stays orthogonal where its edge underflows") {
  for (const int l : {4096, 8191}) {
    Buffer<double> triangle(triangle_size(l));
    trapani_triangle(l, triangle.data(), {});
    const std::vector<int> orders{0, 1, l / 2, 2 * l / 3, 7 * l / 10, 3 * l / 4, l - 2, l};
    CHECK(orthogonality_defect(triangle.data(), l, orders) < 5e-14);
  }
}

TEST_CASE("the four recursions give one transform, whatever the thread count") {
  for (const int lmax : {3, 16, 140}) {
    const Spins spins{0, 1, -2, 3};
    const Equiangular grid{lmax + 2, 2 * lmax + 1};
    const Values alms = random_spin_alms(lmax, spins, 1);
    const Values expected = synthesized(alms, spins, grid);
    for (const char* name : {"risbo", "trapani", "table"}) {
      INFO(name, " at lmax ", lmax);
      const TransformOptions options{recursion_named(name)};
      CHECK(recursion_name(options.recursion) == name);
      const Values maps = synthesized(alms, spins, grid, options);
      const Values back = analyzed(expected, spins, grid, lmax, options);
      CHECK(l2_error(maps, expected) < 2e-14);
      CHECK(l2_error(back, alms) < 2e-14);
      if (lmax > 16) continue;
      CHECK(synthesized(alms, spins, grid, options, 3) == maps);
      CHECK(analyzed(expected, spins, grid, lmax, options, 3) == back);
    }
  }
}

TEST_CASE("a table serves every lower band limit and any grid") {
  const TransformOptions options{Recursion::table, DeltaTable(12)};
  for (const int lmax : {12, 5}) {
    const Values alm = random_spin_alms(lmax, {2}, 2);
    const Healpix grid{4};
    CHECK(l2_error(synthesized(alm, {2}, grid, options), slow_synthesis(alm, 2, grid)) < 1e-12);
  }
  CHECK_THROWS_WITH_AS(synthesized(Values(spin_alm_size(13)), {0}, Equiangular{}, options),
                       doctest::Contains("ends at lmax 12, but the transform needs 13"),
                       std::invalid_argument);
  CHECK_THROWS_AS((void)options.table.row(13, 0), std::invalid_argument);
}

TEST_CASE("a table too large for memory is refused with its size") {
  CHECK(DeltaTable::bytes(2) == (1 + 3 + 6) * 8);
  CHECK_THROWS_WITH_AS(DeltaTable{kMaxBandLimit}, doctest::Contains("takes 46921.1 GB"),
                       std::invalid_argument);
  CHECK_THROWS_AS(DeltaTable{-1}, std::invalid_argument);
  CHECK_THROWS_WITH_AS(recursion_named("Risbo "), doctest::Contains("'Risbo '"),
                       std::invalid_argument);
}

// Takes minutes. Run it with: test_delta --no-skip --test-case='*at lmax 4096'
TEST_CASE("Trapani and Navaza's recursion gives the right map at lmax 4096" * doctest::skip()) {
  const Alm alm = random_alm(4096, 1);
  const Equiangular grid{4098, 8193};
  std::vector<double> expected(pixel_count(grid));
  std::vector<double> map(expected.size());
  alm2map({{0, alm}}, grid, {expected, 1});
  alm2map({{0, alm}}, grid, {map, 1}, {Recursion::trapani});
  MESSAGE("relative L2 difference from the recursion in degree: ", l2_error(map, expected));
  CHECK(l2_error(map, expected) < 1e-13);
}

}  // namespace
}  // namespace spinlens::testing
