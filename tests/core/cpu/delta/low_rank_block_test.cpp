#include "core/cpu/delta/low_rank_block.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "core/cpu/delta/panel_products.hpp"
#include "core/plan/pass_plan.hpp"
#include "support/instruction_sets.hpp"

namespace spinlens::testing {
namespace {

// Compresses element(degree, k), and gives the Frobenius norm of what its products then lack.
template <class Element>
double error_of_block(Direction direction, int degrees, double tolerance, const Element& element) {
  LowRankBlock block;
  for (int k = 0; k < kLongestSide; ++k) {
    for (int l = 0; l < degrees; ++l) {
      block.tiles()[(k / kTileLanes * degrees + l) * kTileLanes + k % kTileLanes] = element(l, k);
    }
  }
  const BlockFactors factors = block.compress(degrees, kLongestSide, tolerance);

  // The product with the identity is the block itself.
  const int width = delta_kernels().panel_width;
  PanelProducts products(2 * kLongestSide, kLongestSide, PassPlan().first_single_degree);
  products.resize(kLongestSide / width);
  for (int panel = 0; panel < kLongestSide / width; ++panel) {
    products.clear_degrees(panel, 0);
    products.clear_k(panel);
  }
  const auto by_degree = [&](int row, int column) -> double& {
    return products.by_degree(column / width, 0)[row * width + column % width];
  };
  const auto by_k = [&](int row, int column) -> double& {
    return products.by_k(column / width, 0)[row * width + column % width];
  };
  const bool forward = direction == Direction::forward;
  for (int i = 0; i < kLongestSide; ++i) (forward ? by_degree(i, i) : by_k(i, i)) = 1;
  products.multiply(direction, 0, 0, factors);

  double squares = 0;
  for (int k = 0; k < kLongestSide; ++k) {
    for (int l = 0; l < kLongestSide; ++l) {
      const double found = forward ? by_k(k, l) : by_degree(l, k);
      squares += std::pow(found - (l < degrees ? element(l, k) : 0), 2);
    }
  }
  return std::sqrt(squares);
}

TEST_CASE("a block is compressed to about its tolerance, whatever its rank") {
  constexpr double kTolerance = 1e-7;
  on_every_instruction_set([&] {
    for (const Direction direction : {Direction::forward, Direction::adjoint}) {
      for (const int degrees : {97, kLongestSide}) {
        const auto error_of = [&](const auto& element) {
          return error_of_block(direction, degrees, kTolerance, element);
        };
        const double of_waves =
            error_of([](int l, int k) { return std::cos(1e-3 * l * k + l + 0.3 * k); });
        CHECK(of_waves < 4 * kTolerance);
        CHECK(of_waves > kTolerance / 100);  // It has not simply kept every term.
        CHECK(error_of([](int l, int k) { return std::cos(1.0 * l * l * k + k * k); }) < 1e-10);
        CHECK(error_of([](int l, int k) { return l == 50 && k == 191 ? 1.0 : 0.0; }) == 0);
        CHECK(error_of([](int, int) { return 0.0; }) == 0);
      }
    }
  });
}

}  // namespace
}  // namespace spinlens::testing
