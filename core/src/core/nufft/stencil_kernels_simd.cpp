#include <algorithm>
#include <cstdint>
#include <numbers>
#include <optional>

#include "core/base/simd.hpp"
#include "core/nufft/stencil_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/nufft/stencil_kernels_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// Wide vectors run across points or orders, and narrow ones across the taps of one point.
using Wide = hn::CappedTag<double, 8>;
using Narrow = hn::CappedTag<double, 4>;
constexpr Wide kWide;
constexpr Narrow kNarrow;
constexpr int kWideLanes = static_cast<int>(hn::MaxLanes(kWide));
constexpr int kNarrowLanes = static_cast<int>(hn::MaxLanes(kNarrow));

// The stencils of a strip of points along one axis.
template <int kWidth>
struct AxisWeights {
  alignas(64) double weight[kWidth][kStripPoints];
  // The cell at or before each point.
  alignas(64) std::int32_t cell[kStripPoints];
};

template <int kWidth>
HWY_NOINLINE void find_weights(const Stencil& stencil, const double* angle, int points, int length,
                               AxisWeights<kWidth>& axis) {
  const auto scale = hn::Set(kWide, length / (2 * std::numbers::pi));
  const auto circle = hn::Set(kWide, length);
  const auto per_circle = hn::Set(kWide, 1.0 / length);
  const auto half = hn::Set(kWide, 0.5);
  const hn::Rebind<std::int32_t, Wide> integers;
  // Each coefficient is loaded once for as many points as the registers hold.
  constexpr int kVectors = 4;
  for (int first = 0; first < points; first += kVectors * kWideLanes) {
    hn::Vec<Wide> t[kVectors];
    hn::Vec<Wide> square[kVectors];
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) {
      const int p = first + v * kWideLanes;
      const auto cells = hn::IfThenElseZero(hn::FirstN(kWide, std::max(points - p, 0)),
                                            hn::LoadU(kWide, angle + p) * scale);
      const auto whole = hn::Floor(cells);
      const auto turns = hn::Floor((whole + half) * per_circle);
      hn::Store(hn::DemoteTo(integers, whole - turns * circle), integers, axis.cell + p);
      const auto offset = cells - whole - half;
      t[v] = offset + offset;
      square[v] = t[v] * t[v];
    }
    const double* end = stencil.polynomials().data() + stencil.polynomials().size();
#pragma GCC unroll 1
    for (int tap = 0; tap < kWidth / 2; ++tap) {
      const double* coefficients = stencil.polynomials().data() + 2 * tap;
      hn::Vec<Wide> sum[2 * kVectors];
#pragma GCC unroll 8
      for (int i = 0; i < 2 * kVectors; ++i) {
        sum[i] = hn::MulAdd(hn::Set(kWide, coefficients[i % 2]), square[i / 2],
                            hn::Set(kWide, coefficients[kWidth + i % 2]));
      }
#pragma GCC unroll 1
      for (coefficients += 2 * kWidth; coefficients < end; coefficients += kWidth) {
#pragma GCC unroll 8
        for (int i = 0; i < 2 * kVectors; ++i) {
          sum[i] = hn::MulAdd(sum[i], square[i / 2], hn::Set(kWide, coefficients[i % 2]));
        }
      }
#pragma GCC unroll 4
      for (int v = 0; v < kVectors; ++v) {
        const int p = first + v * kWideLanes;
        const auto odd = t[v] * sum[2 * v + 1];
        hn::Store(sum[2 * v] + odd, kWide, &axis.weight[tap][p]);
        hn::Store(sum[2 * v] - odd, kWide, &axis.weight[kWidth - 1 - tap][p]);
      }
    }
  }
}

template <int kWidth>
struct StripWeights {
  AxisWeights<kWidth> theta, phi;
  // phi's weights again, as (four taps, point, tap).
  alignas(64) double along_row[kWidth / 4][kStripPoints][4];
};

// The cells that the next strip to the east will add to those of this one. They lie in more rows
// than the processor can follow, so each point of this strip asks for one line of them.
template <int kWidth>
class CellsAhead {
 public:
  CellsAhead(const AxisWeights<kWidth>& theta, const AxisWeights<kWidth>& phi, int points,
             const RowWindow& window)
      : stride_(window.stride), column_(phi.cell[points - 1] + kWidth / 2 + kLine) {
    int top = theta.cell[0];
    int bottom = top;
    for (int p = 1; p < points; ++p) {
      top = std::min(top, theta.cell[p]);
      bottom = std::max(bottom, theta.cell[p]);
    }
    rows_ = window.rows + (top + 1 - kWidth / 2 - window.first_row);
    last_row_ = bottom - top + kWidth - 1;
  }

  HWY_INLINE void fetch(int point, int component) const {
    const double* row = rows_[std::min(point >> 1, last_row_)];
    __builtin_prefetch(row + component * stride_ + column_ + kLine * (point & 1));
  }

 private:
  static constexpr int kLine = 8;
  double* const* rows_;
  int last_row_;
  std::ptrdiff_t stride_, column_;
};

template <int kWidth, int kHeight, int kComponents>
HWY_NOINLINE void sum_stencils(const StripWeights<kWidth>& weights, const RowWindow& window,
                               int first_component, View2<double> values) {
  const int points = static_cast<int>(values.columns());
  std::optional<CellsAhead<kWidth>> ahead;
  if constexpr (kHeight > 1) ahead.emplace(weights.theta, weights.phi, points, window);
  constexpr int kVectors = kWidth / kNarrowLanes;
  constexpr int kBefore = kWidth / 2 - 1;
  const std::ptrdiff_t stride = window.stride;
  for (int p = 0; p < points; ++p) {
    const double* const* rows =
        window.rows + (kHeight == 1 ? 0 : weights.theta.cell[p] - kBefore - window.first_row);
    const std::ptrdiff_t column = first_component * stride + weights.phi.cell[p] - kBefore;
    if constexpr (kHeight > 1) {
      for (int c = 0; c < kComponents; ++c) ahead->fetch(p, first_component + c);
    }
    hn::Vec<Narrow> sum[kComponents * kVectors];
    const auto cells = [&](int row, int i) HWY_ATTR {
      const double* start = rows[row] + column + i / kVectors * stride;
      return hn::LoadU(kNarrow, start + i % kVectors * kNarrowLanes);
    };
#pragma GCC unroll 12
    for (int i = 0; i < kComponents * kVectors; ++i) {
      sum[i] = cells(0, i);
      if constexpr (kHeight > 1) sum[i] *= hn::Set(kNarrow, weights.theta.weight[0][p]);
    }
#pragma GCC unroll 1
    for (int row = 1; row < kHeight; ++row) {
      const auto weight = hn::Set(kNarrow, weights.theta.weight[row][p]);
#pragma GCC unroll 12
      for (int i = 0; i < kComponents * kVectors; ++i) {
        sum[i] = hn::MulAdd(cells(row, i), weight, sum[i]);
      }
    }
#pragma GCC unroll 3
    for (int c = 0; c < kComponents; ++c) {
      auto total = sum[c * kVectors] * hn::Load(kNarrow, weights.along_row[0][p]);
#pragma GCC unroll 4
      for (int v = 1; v < kVectors; ++v) {
        const int tap = v * kNarrowLanes;
        const auto weight = hn::Load(kNarrow, &weights.along_row[tap / 4][p][tap % 4]);
        total = hn::MulAdd(sum[c * kVectors + v], weight, total);
      }
      values[first_component + c][p] = hn::GetLane(hn::SumOfLanes(kNarrow, total));
    }
  }
}

template <int kWidth, int kHeight>
void interpolate_strip(const Stencil& stencil, const RowWindow& window, const double* theta,
                       const double* phi, View2<double> values) {
  const int points = static_cast<int>(values.columns());
  StripWeights<kWidth> weights;
  if constexpr (kHeight > 1) find_weights(stencil, theta, points, window.meridian, weights.theta);
  find_weights(stencil, phi, points, window.columns, weights.phi);
  for (int tap = 0; tap < kWidth; tap += 4) {
    const auto* by_tap = &weights.phi.weight[tap];
    for (int p = 0; p < points; p += kWideLanes) {
      hn::StoreInterleaved4(hn::Load(kWide, by_tap[0] + p), hn::Load(kWide, by_tap[1] + p),
                            hn::Load(kWide, by_tap[2] + p), hn::Load(kWide, by_tap[3] + p), kWide,
                            weights.along_row[tap / 4][p]);
    }
  }
  int c = 0;
  for (; c + 3 <= values.rows(); c += 3) {
    sum_stencils<kWidth, kHeight, 3>(weights, window, c, values);
  }
  if (c + 2 == values.rows()) sum_stencils<kWidth, kHeight, 2>(weights, window, c, values);
  if (c + 1 == values.rows()) sum_stencils<kWidth, kHeight, 1>(weights, window, c, values);
}

void interpolate(const Stencil& stencil, const RowWindow& window, const double* theta,
                 const double* phi, View2<double> values) {
  constexpr decltype(&interpolate) kByWidth[][2] = {
      {interpolate_strip<8, 1>, interpolate_strip<8, 8>},
      {interpolate_strip<12, 1>, interpolate_strip<12, 12>},
      {interpolate_strip<16, 1>, interpolate_strip<16, 16>}};
  kByWidth[stencil.width() / 4 - 2][theta != nullptr](stencil, window, theta, phi, values);
}

// Neighbouring points are spread together, so that a cell is loaded and stored once for all, and in
// aligned vectors. Each point's weights are padded with zeros to cover the others' cells.
constexpr int kGroupPoints = 4;
constexpr int kGroupColumns = 12;  // The most by which their first cells may differ
constexpr int kGroupRows = 2;

template <int kWidth, int kHeight>
class StripSpreader {
 public:
  StripSpreader(const Stencil& stencil, const RowWindow& window, const double* theta,
                const double* phi, View2<const double> values)
      : window_(window), values_(values) {
    const int points = static_cast<int>(values.columns());
    find_weights(stencil, phi, points, window.columns, phi_);
    if constexpr (kHeight > 1) find_weights(stencil, theta, points, window.meridian, theta_);
  }

  HWY_INLINE void run() {
    if constexpr (kHeight > 1) {
      const auto points = static_cast<int>(values_.columns());
      const CellsAhead<kWidth> ahead(theta_, phi_, points, window_);
      for (int c = 0; c < values_.rows(); ++c) {
        for (int p = 0; p < points; ++p) ahead.fetch(p, c);
      }
    }
    for (int p = 0; p < values_.columns();) {
      if (p + kGroupPoints <= values_.columns() && add_group<kGroupPoints>(p)) {
        p += kGroupPoints;
      } else {
        add_group<1>(p++);
      }
    }
  }

 private:
  static constexpr int kBefore = kWidth / 2 - 1;
  static constexpr int kPadding = kGroupColumns + kWideLanes;

  // The cells that a group reaches, and where each point's weights for the first of them lie.
  template <int kPoints>
  struct Group {
    int first_row, rows, first_column, columns;
    const double* across[kPoints];
    const double* down[kPoints];
  };

  // Returns false, and adds nothing, if the points lie too far apart.
  template <int kPoints>
  HWY_INLINE bool add_group(int first) {
    const auto row_of = [&](int i) {
      return kHeight == 1 ? 0 : theta_.cell[first + i] - kBefore - window_.first_row;
    };
    int top = row_of(0);
    int bottom = top;
    int left = phi_.cell[first];
    int right = left;
    for (int i = 1; i < kPoints; ++i) {
      top = std::min(top, row_of(i));
      bottom = std::max(bottom, row_of(i));
      left = std::min(left, phi_.cell[first + i]);
      right = std::max(right, phi_.cell[first + i]);
    }
    if (bottom - top > kGroupRows || right - left > kGroupColumns) return false;

    const int first_column = (left - kBefore) & -kWideLanes;
    Group<kPoints> group{top, bottom - top + kHeight, first_column,
                         right - kBefore + kWidth - first_column};
#pragma GCC unroll 4
    for (int i = 0; i < kPoints; ++i) {
#pragma GCC unroll 16
      for (int tap = 0; tap < kWidth; ++tap)
        across_[i][kPadding + tap] = phi_.weight[tap][first + i];
#pragma GCC unroll 16
      for (int tap = 0; tap < kHeight; ++tap) {
        down_[i][kGroupRows + tap] = kHeight == 1 ? 1 : theta_.weight[tap][first + i];
      }
      group.across[i] = &across_[i][kPadding + first_column - (phi_.cell[first + i] - kBefore)];
      group.down[i] = &down_[i][kGroupRows + top - row_of(i)];
    }
    int c = 0;
    for (; c + 2 <= values_.rows(); c += 2) add_components<kPoints, 2>(group, first, c);
    if (c < values_.rows()) add_components<kPoints, 1>(group, first, c);
    return true;
  }

  template <int kPoints, int kComponents>
  HWY_INLINE void add_components(const Group<kPoints>& group, int first, int component) {
    double* const* rows = window_.rows + group.first_row;
    const std::ptrdiff_t stride = window_.stride;
    for (int column = 0; column < group.columns; column += kWideLanes) {
      hn::Vec<Wide> along_row[kPoints][kComponents];
#pragma GCC unroll 8
      for (int n = 0; n < kPoints * kComponents; ++n) {
        const int i = n / kComponents;
        along_row[i][n % kComponents] =
            hn::LoadU(kWide, group.across[i] + column) *
            hn::Set(kWide, values_[component + n % kComponents][first + i]);
      }
      const std::ptrdiff_t at = component * stride + group.first_column + column;
#pragma GCC unroll 1
      for (std::ptrdiff_t row = 0, end = group.rows; row < end; ++row) {
        double* cells = rows[row] + at;
        hn::Vec<Wide> sum[kComponents];
#pragma GCC unroll 2
        for (int c = 0; c < kComponents; ++c) sum[c] = hn::Load(kWide, cells + c * stride);
#pragma GCC unroll 8
        for (int n = 0; n < kPoints * kComponents; ++n) {
          const int c = n % kComponents;
          sum[c] = hn::MulAdd(along_row[n / kComponents][c],
                              hn::Set(kWide, group.down[n / kComponents][row]), sum[c]);
        }
#pragma GCC unroll 2
        for (int c = 0; c < kComponents; ++c) hn::Store(sum[c], kWide, cells + c * stride);
      }
    }
  }

  RowWindow window_;
  View2<const double> values_;
  AxisWeights<kWidth> theta_, phi_;
  double across_[kGroupPoints][kWidth + 2 * kPadding] = {};
  double down_[kGroupPoints][kHeight + 2 * kGroupRows] = {};
};

template <int kWidth, int kHeight>
void spread_strip(const Stencil& stencil, const RowWindow& window, const double* theta,
                  const double* phi, View2<const double> values) {
  StripSpreader<kWidth, kHeight>(stencil, window, theta, phi, values).run();
}

void spread(const Stencil& stencil, const RowWindow& window, const double* theta, const double* phi,
            View2<const double> values) {
  constexpr decltype(&spread) kByWidth[][2] = {{spread_strip<8, 1>, spread_strip<8, 8>},
                                               {spread_strip<12, 1>, spread_strip<12, 12>},
                                               {spread_strip<16, 1>, spread_strip<16, 16>}};
  kByWidth[stencil.width() / 4 - 2][theta != nullptr](stencil, window, theta, phi, values);
}

template <int kRings, int kVectors>
HWY_INLINE void combine_some(const RingWeights& weights, const double* const* rows,
                             std::ptrdiff_t at, double* const* rings) {
  constexpr int kAhead = 96;
  hn::Vec<Wide> sum[kRings * kVectors];
#pragma GCC unroll 24
  for (auto& vector : sum) vector = hn::Zero(kWide);
  for (int row = 0; row < weights.rows; ++row) {
    hn::Vec<Wide> cells[kVectors];
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; ++v) {
      cells[v] = hn::Load(kWide, rows[row] + at + v * kWideLanes);
      if (v * kWideLanes % 8 == 0)
        __builtin_prefetch(rows[row] + at + kAhead + v * kWideLanes, 0, 2);
    }
#pragma GCC unroll 24
    for (int i = 0; i < kRings * kVectors; ++i) {
      sum[i] = hn::MulAdd(cells[i % kVectors], hn::Set(kWide, weights.weight[row][i / kVectors]),
                          sum[i]);
    }
  }
#pragma GCC unroll 24
  for (int i = 0; i < kRings * kVectors; ++i) {
    hn::Store(sum[i], kWide, rings[i / kVectors] + at + i % kVectors * kWideLanes);
  }
}

template <int kRings, int kVectors>
void combine_rings(const RingWeights& weights, const double* const* rows, int at, int end,
                   double* const* rings) {
  for (; at + kVectors * kWideLanes <= end; at += kVectors * kWideLanes) {
    combine_some<kRings, kVectors>(weights, rows, at, rings);
  }
  for (; at < end; at += kWideLanes) combine_some<kRings, 1>(weights, rows, at, rings);
}

void combine_rows(const RingWeights& weights, const double* const* rows, int begin, int end,
                  double* const* rings) {
  constexpr int kVectors = kWideLanes == 8 ? 4 : 2;
  (weights.rings == 1 ? combine_rings<1, 8>
                      : combine_rings<kRingsAtOnce, kVectors>)(weights, rows, begin, end, rings);
}

void spread_line(const double* values, const double* weights, int taps, double* cells) {
  for (int i = 0; i < 8; i += kWideLanes) {
    const auto value = hn::Load(kWide, values + i);
    for (int tap = 0; tap < taps; ++tap) {
      double* cell = cells + 8 * tap + i;
      hn::Store(hn::MulAdd(value, hn::Set(kWide, weights[tap]), hn::Load(kWide, cell)), kWide,
                cell);
    }
  }
}

const StencilKernels* stencil_kernel_table() {
  static constexpr StencilKernels kTable{interpolate, spread, combine_rows, spread_line};
  return &kTable;
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(stencil_kernel_table);

const StencilKernels& stencil_kernels() {
  select_instruction_set();
  return *HWY_DYNAMIC_DISPATCH(stencil_kernel_table)();
}

}  // namespace spinlens
#endif
