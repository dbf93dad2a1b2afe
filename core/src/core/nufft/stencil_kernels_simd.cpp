#include <algorithm>
#include <cstdint>
#include <numbers>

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
  const double* polynomials = stencil.polynomials().data();
  const int terms = stencil.terms();
  const auto scale = hn::Set(kWide, length / (2 * std::numbers::pi));
  const auto circle = hn::Set(kWide, length);
  const auto per_circle = hn::Set(kWide, 1.0 / length);
  const auto half = hn::Set(kWide, 0.5);
  const hn::Rebind<std::int32_t, Wide> integers;
  for (int p = 0; p < points; p += kWideLanes) {
    const auto cells =
        hn::IfThenElseZero(hn::FirstN(kWide, points - p), hn::LoadU(kWide, angle + p) * scale);
    const auto whole = hn::Floor(cells);
    const auto turns = hn::Floor((whole + half) * per_circle);
    hn::Store(hn::DemoteTo(integers, whole - turns * circle), integers, axis.cell + p);

    const auto offset = cells - whole - half;
    const auto t = offset + offset;
    const auto square = t * t;
    constexpr int kSums = kWidth == 16 ? 8 : kWidth;
    for (int first = 0; first < kWidth; first += kSums) {
      hn::Vec<Wide> sum[kSums];
#pragma GCC unroll 12
      for (int i = 0; i < kSums; ++i) sum[i] = hn::Set(kWide, polynomials[first + i]);
#pragma GCC unroll 1
      for (int term = 1; term < terms; ++term) {
        const double* coefficients = polynomials + term * kWidth + first;
#pragma GCC unroll 12
        for (int i = 0; i < kSums; ++i) {
          sum[i] = hn::MulAdd(sum[i], square, hn::Set(kWide, coefficients[i]));
        }
      }
#pragma GCC unroll 6
      for (int i = 0; i < kSums; i += 2) {
        const int tap = (first + i) / 2;
        const auto odd = t * sum[i + 1];
        hn::Store(sum[i] + odd, kWide, &axis.weight[tap][p]);
        hn::Store(sum[i] - odd, kWide, &axis.weight[kWidth - 1 - tap][p]);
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

template <int kWidth, int kHeight, int kComponents>
HWY_NOINLINE void sum_stencils(const StripWeights<kWidth>& weights, const RowWindow& window,
                               int first_component, int points, double* const* values) {
  constexpr int kVectors = kWidth / kNarrowLanes;
  constexpr int kBefore = kWidth / 2 - 1;
  const std::ptrdiff_t stride = window.stride;
  for (int p = 0; p < points; ++p) {
    const double* const* rows =
        window.rows + (kHeight == 1 ? 0 : weights.theta.cell[p] - kBefore - window.first_row);
    const std::ptrdiff_t column = first_component * stride + weights.phi.cell[p] - kBefore;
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
                       const double* phi, int points, double* const* values) {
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
  for (; c + 3 <= window.components; c += 3) {
    sum_stencils<kWidth, kHeight, 3>(weights, window, c, points, values);
  }
  for (; c < window.components; ++c) {
    sum_stencils<kWidth, kHeight, 1>(weights, window, c, points, values);
  }
}

void interpolate(const Stencil& stencil, const RowWindow& window, const double* theta,
                 const double* phi, int points, double* const* values) {
  constexpr decltype(&interpolate) kByWidth[][2] = {
      {interpolate_strip<8, 1>, interpolate_strip<8, 8>},
      {interpolate_strip<12, 1>, interpolate_strip<12, 12>},
      {interpolate_strip<16, 1>, interpolate_strip<16, 16>}};
  kByWidth[stencil.width() / 4 - 2][theta != nullptr](stencil, window, theta, phi, points, values);
}

template <int kDoubles>
HWY_INLINE void combine_some(const double* const* rows, const double* weights, int taps, int at,
                             double* out) {
  constexpr int kVectors = kDoubles / kWideLanes;
  hn::Vec<Wide> sum[kVectors];
#pragma GCC unroll 8
  for (int v = 0; v < kVectors; ++v) sum[v] = hn::Zero(kWide);
  for (int tap = 0; tap < taps; ++tap) {
    const auto weight = hn::Set(kWide, weights[tap]);
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; ++v) {
      sum[v] = hn::MulAdd(hn::Load(kWide, rows[tap] + at + v * kWideLanes), weight, sum[v]);
    }
  }
#pragma GCC unroll 8
  for (int v = 0; v < kVectors; ++v) hn::Store(sum[v], kWide, out + at + v * kWideLanes);
}

void combine_rows(const double* const* rows, const double* weights, int taps, int begin, int end,
                  double* out) {
  constexpr int kMany = 8 * kWideLanes;
  int at = begin;
  for (; at + kMany <= end; at += kMany) combine_some<kMany>(rows, weights, taps, at, out);
  for (; at < end; at += 8) combine_some<8>(rows, weights, taps, at, out);
}

void spread(const double* values, const double* weights, int taps, double* cells) {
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
  static constexpr StencilKernels kTable{interpolate, combine_rows, spread};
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
