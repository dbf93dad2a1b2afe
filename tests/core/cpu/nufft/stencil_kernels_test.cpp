#include "core/cpu/nufft/stencil_kernels.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <random>

#include <spinlens/core/buffer.hpp>

#include "core/cpu/nufft/ring_transform.hpp"
#include "support/instruction_sets.hpp"

namespace spinlens::testing {
namespace {

constexpr int kColumns = 44;  // No multiple of a vector's lanes
constexpr int kRows = 24;
constexpr int kFields = 6;

// Random rows, and a strip of points that pass both of their ends. They come in runs along a row,
// in steps that let some neighbours share their cells and keep others apart.
struct StripOverRows {
  StripOverRows(double epsilon, int fields, int count)
      : stencil(100, epsilon, Sampling::anywhere),
        components(fields),
        points(count),
        cells(kRows * kFields * row_stride(kColumns)) {
    std::mt19937 generator(count);
    std::uniform_real_distribution<double> uniform(0, 1);
    std::fill(cells.begin(), cells.end(), std::numeric_limits<double>::quiet_NaN());
    for (int r = 0; r < kRows; ++r) {
      rows.push_back(&cells[r * kFields * row_stride(kColumns) + kRowMargin]);
    }
    for_each_cell([&](double& cell) { cell = uniform(generator) - 0.5; });
    double x = -3;
    double y = 0;
    for (int p = 0; p < points; ++p) {
      if (p % 7 == 0) y = 8 + 5 * uniform(generator);
      theta[p] = (y += 0.3 * uniform(generator)) / stencil.cells_per_radian();
      phi[p] = (x += 6 * uniform(generator) - 0.5) * 2 * std::numbers::pi / kColumns;
    }
  }

  template <class Visit>
  void for_each_cell(const Visit& visit) {
    for (void* row : rows) {
      for (int c = 0; c < components; ++c) {
        std::for_each_n(static_cast<double*>(row) + c * row_stride(kColumns) - kRowMargin,
                        kColumns + 2 * kRowMargin, visit);
      }
    }
  }

  // visit(cell, its weight)
  template <class Visit>
  void for_each_tap(int component, int point, const Visit& visit) {
    const double turns = phi[point] / (2 * std::numbers::pi);
    const Stencil::Taps across = stencil.taps((turns - std::floor(turns)) * kColumns);
    const Stencil::Taps down = stencil.taps(theta[point] * stencil.cells_per_radian());
    for (int i = 0; i < stencil.width(); ++i) {
      double* row = static_cast<double*>(rows[down.first + i]) + component * row_stride(kColumns);
      for (int j = 0; j < stencil.width(); ++j) {
        visit(row[across.first + j], down.weight[i] * across.weight[j]);
      }
    }
  }

  [[nodiscard]] RowWindow window() const {
    return {rows.data(), 0, row_stride(kColumns), kColumns, stencil.length()};
  }

  Stencil stencil;
  int components, points;
  Buffer<double> cells;
  std::vector<void*> rows;
  std::array<double, kStripPoints> theta{}, phi{};
};

template <class Check>
void for_each_strip_case(const Check& check) {
  on_every_instruction_set([&] {
    for (const auto& [epsilon, width] : {std::pair{1e-4, 8}, {1e-8, 12}, {1e-12, 16}}) {
      for (int components = 1; components <= kFields; ++components) {
        StripOverRows strip(epsilon, components, kStripPoints + 1 - components);
        INFO("width ", strip.stencil.width(), ", ", components, " components");
        REQUIRE(strip.stencil.width() == width);
        check(strip);
      }
    }
  });
}

TEST_CASE("interpolation is the plain sum, and a point's bits do not depend on its neighbours") {
  for_each_strip_case([](StripOverRows& strip) {
    const auto interpolate = [&](View2<double> values) {
      stencil_kernels().interpolate(strip.stencil, strip.window(), strip.theta.data(),
                                    strip.phi.data(), values);
    };
    std::vector<double> together(strip.components * strip.points);
    const View2<double> values(together, strip.components);
    interpolate(values);
    int wrong = 0;
    int changed = 0;
    for (int p = 0; p < strip.points; ++p) {
      std::vector<double> alone(strip.components);
      strip.theta[0] = strip.theta[p];
      strip.phi[0] = strip.phi[p];
      interpolate({alone, strip.components});
      for (int c = 0; c < strip.components; ++c) {
        double expected = 0;
        strip.for_each_tap(c, p, [&](double cell, double weight) { expected += cell * weight; });
        wrong += std::abs(values[c][p] - expected) < 1e-13 ? 0 : 1;
        changed += values[c][p] == alone[c] ? 0 : 1;
      }
    }
    CHECK(wrong == 0);
    CHECK(changed == 0);
  });
}

TEST_CASE("spreading adds each value times its weights, and nothing else") {
  for_each_strip_case([](StripOverRows& strip) {
    std::vector<double> given(strip.components * strip.points);
    for (std::size_t i = 0; i < given.size(); ++i) given[i] = std::sin(static_cast<double>(i));
    const View2<const double> values(given, strip.components);
    std::vector<double> before;
    strip.for_each_cell([&](double cell) { before.push_back(cell); });
    stencil_kernels().spread(strip.stencil, strip.window(), strip.theta.data(), strip.phi.data(),
                             values);
    for (int c = 0; c < strip.components; ++c) {
      for (int p = 0; p < strip.points; ++p) {
        strip.for_each_tap(c, p,
                           [&](double& cell, double weight) { cell -= values[c][p] * weight; });
      }
    }
    int wrong = 0;
    auto expected = before.begin();
    strip.for_each_cell(
        [&](double cell) { wrong += std::abs(cell - *expected++) < 1e-13 ? 0 : 1; });
    CHECK(wrong == 0);
  });
}

}  // namespace
}  // namespace spinlens::testing
