#include "core/base/simd.hpp"
#include "core/cpu/nufft/ring_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/cpu/nufft/ring_kernels_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
using Vec = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kTag));

HWY_INLINE Vec load_cells(const double* cells) { return hn::Load(kTag, cells); }
HWY_INLINE Vec load_cells(const float* cells) {
  return hn::PromoteTo(kTag, hn::Load(hn::Rebind<float, Tag>(), cells));
}

template <int kRings, int kVectors, class Real>
HWY_INLINE void combine_some(const RingWeights& weights, const Real* const* rows, std::ptrdiff_t at,
                             double* const* rings) {
  constexpr int kAhead = 96;
  Vec sum[kRings * kVectors];
#pragma GCC unroll 24
  for (auto& vector : sum) vector = hn::Zero(kTag);
  for (int row = 0; row < weights.rows; ++row) {
    Vec cells[kVectors];
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; ++v) {
      cells[v] = load_cells(rows[row] + at + v * kLanes);
      if (v * kLanes % 8 == 0) __builtin_prefetch(rows[row] + at + kAhead + v * kLanes, 0, 2);
    }
#pragma GCC unroll 24
    for (int i = 0; i < kRings * kVectors; ++i) {
      sum[i] =
          hn::MulAdd(cells[i % kVectors], hn::Set(kTag, weights.weight[row][i / kVectors]), sum[i]);
    }
  }
#pragma GCC unroll 24
  for (int i = 0; i < kRings * kVectors; ++i) {
    hn::Store(sum[i], kTag, rings[i / kVectors] + at + i % kVectors * kLanes);
  }
}

template <int kRings, int kVectors, class Real>
void combine_rings(const RingWeights& weights, const Real* const* rows, int at, int end,
                   double* const* rings) {
  for (; at + kVectors * kLanes <= end; at += kVectors * kLanes) {
    combine_some<kRings, kVectors>(weights, rows, at, rings);
  }
  for (; at < end; at += kLanes) combine_some<kRings, 1>(weights, rows, at, rings);
}

template <class Real>
void combine_rows(const RingWeights& weights, const Real* const* rows, int begin, int end,
                  double* const* rings) {
  constexpr int kVectors = kLanes == 8 ? 4 : 2;
  (weights.rings == 1
       ? combine_rings<1, 8, Real>
       : combine_rings<kRingsAtOnce, kVectors, Real>)(weights, rows, begin, end, rings);
}

void spread_line(const double* values, const double* weights, int taps, double* cells) {
  for (int i = 0; i < 8; i += kLanes) {
    const auto value = hn::Load(kTag, values + i);
    for (int tap = 0; tap < taps; ++tap) {
      double* cell = cells + 8 * tap + i;
      hn::Store(hn::MulAdd(value, hn::Set(kTag, weights[tap]), hn::Load(kTag, cell)), kTag, cell);
    }
  }
}

const RingKernels* ring_kernel_table() {
  static constexpr RingKernels kTable{combine_rows<double>, combine_rows<float>, spread_line};
  return &kTable;
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(ring_kernel_table);

const RingKernels& ring_kernels() {
  select_instruction_set();
  return *HWY_DYNAMIC_DISPATCH(ring_kernel_table)();
}

}  // namespace spinlens
#endif
