// Highway includes this once for each instruction set, and flips HWY_TARGET_TOGGLE in between.
#if defined(SPINLENS_TRANSPOSE_SIMD) == defined(HWY_TARGET_TOGGLE)
#ifdef SPINLENS_TRANSPOSE_SIMD
#undef SPINLENS_TRANSPOSE_SIMD
#else
#define SPINLENS_TRANSPOSE_SIMD
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {

/// Swaps the vectors of a square for its lanes.
template <class Vec, int kLanes>
HWY_INLINE void transpose([[maybe_unused]] Vec (&square)[kLanes]) {
#if HWY_TARGET != HWY_SCALAR
  namespace hn = hwy::HWY_NAMESPACE;
  const hn::DFromV<Vec> tag;
  // In AVX2, each step of the general way takes two instructions, and one of them is slow.
  if constexpr (kLanes == 4 && sizeof(hn::TFromV<Vec>) == 8) {
    const Vec first_even = hn::InterleaveLower(tag, square[0], square[1]);
    const Vec first_odd = hn::InterleaveUpper(tag, square[0], square[1]);
    const Vec second_even = hn::InterleaveLower(tag, square[2], square[3]);
    const Vec second_odd = hn::InterleaveUpper(tag, square[2], square[3]);
    square[0] = hn::ConcatLowerLower(tag, second_even, first_even);
    square[1] = hn::ConcatLowerLower(tag, second_odd, first_odd);
    square[2] = hn::ConcatUpperUpper(tag, second_even, first_even);
    square[3] = hn::ConcatUpperUpper(tag, second_odd, first_odd);
    return;
  }
#pragma GCC unroll 3
  for (int round = 1; round < kLanes; round *= 2) {
    Vec dealt[kLanes];
#pragma GCC unroll 4
    for (int i = 0; i < kLanes / 2; ++i) {
      dealt[i] = hn::ConcatEven(tag, square[2 * i + 1], square[2 * i]);
      dealt[i + kLanes / 2] = hn::ConcatOdd(tag, square[2 * i + 1], square[2 * i]);
    }
#pragma GCC unroll 8
    for (int i = 0; i < kLanes; ++i) square[i] = dealt[i];
  }
#endif
}

}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
