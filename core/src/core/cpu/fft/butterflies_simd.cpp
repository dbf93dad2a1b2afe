#include <numbers>

#include "core/base/simd.hpp"
#include "core/cpu/fft/butterflies.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/cpu/fft/butterflies_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/base/transpose_simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, kButterflyRun>;
using Vec = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kTag));

// kLanes complex numbers, in whatever order of lanes is quickest to load.
struct Numbers {
  Vec real, imag;
};

// Takes two vectors of memory to the real and imaginary parts, and back.
HWY_INLINE Numbers transposed(Vec low, Vec high) {
#if HWY_TARGET == HWY_SCALAR
  return {low, high};
#else
  return {hn::InterleaveLower(kTag, low, high), hn::InterleaveUpper(kTag, low, high)};
#endif
}

HWY_INLINE Numbers load(const Complex* values) {
  const auto* parts = reinterpret_cast<const double*>(values);
  return transposed(hn::LoadU(kTag, parts), hn::LoadU(kTag, parts + kLanes));
}
HWY_INLINE void store(const Numbers& z, Complex* values) {
  const auto [low, high] = transposed(z.real, z.imag);
  hn::StoreU(low, kTag, reinterpret_cast<double*>(values));
  hn::StoreU(high, kTag, reinterpret_cast<double*>(values) + kLanes);
}

// The same for last[0], last[-1], ...
HWY_INLINE Numbers load_downward(const Complex* last) {
  const auto* end = reinterpret_cast<const double*>(last + 1);
  const auto [imag, real] = transposed(hn::Reverse(kTag, hn::LoadU(kTag, end - kLanes)),
                                       hn::Reverse(kTag, hn::LoadU(kTag, end - 2 * kLanes)));
  return {real, imag};
}
HWY_INLINE void store_downward(const Numbers& z, Complex* last) {
  auto* end = reinterpret_cast<double*>(last + 1);
  const auto [high, low] = transposed(z.imag, z.real);
  hn::StoreU(hn::Reverse(kTag, high), kTag, end - kLanes);
  hn::StoreU(hn::Reverse(kTag, low), kTag, end - 2 * kLanes);
}

HWY_INLINE Numbers sum(const Numbers& a, const Numbers& b) {
  return {a.real + b.real, a.imag + b.imag};
}
HWY_INLINE Numbers difference(const Numbers& a, const Numbers& b) {
  return {a.real - b.real, a.imag - b.imag};
}
HWY_INLINE Numbers product(const Numbers& a, const Numbers& b) {
  return {hn::NegMulAdd(a.imag, b.imag, a.real * b.real),
          hn::MulAdd(a.imag, b.real, a.real * b.imag)};
}

// A forward FFT is the backward one with the real and imaginary parts swapped before and after.
template <bool kForward>
HWY_INLINE Numbers oriented(const Numbers& z) {
  return kForward ? Numbers{z.imag, z.real} : z;
}

struct Four {
  Numbers at[4];
};

HWY_INLINE Four backward_four(const Numbers& a, const Numbers& b, const Numbers& c,
                              const Numbers& d) {
  const Numbers even = difference(a, c);
  const Numbers odd = difference(b, d);
  return {{sum(sum(a, c), sum(b, d)),
           {even.real - odd.imag, even.imag + odd.real},
           difference(sum(a, c), sum(b, d)),
           {even.real + odd.imag, even.imag - odd.real}}};
}

// A backward FFT of take(0), take(1), ..., whose results go to give(i, result).
template <int kRadix, class Take, class Give>
HWY_INLINE void butterfly(const Take& take, const Give& give) {
  if constexpr (kRadix == 2) {
    const Numbers a = take(0);
    const Numbers b = take(1);
    give(0, sum(a, b));
    give(1, difference(a, b));
  } else if constexpr (kRadix == 4) {
    const Four all = backward_four(take(0), take(1), take(2), take(3));
#pragma GCC unroll 4
    for (int i = 0; i < 4; ++i) give(i, all.at[i]);
  } else {
    const Vec root_half = hn::Set(kTag, std::numbers::sqrt2 / 2);
    const Four even = backward_four(take(0), take(2), take(4), take(6));
    const Four odd = backward_four(take(1), take(3), take(5), take(7));
    const auto finish = [&](int i, Vec real, Vec imag) HWY_ATTR {
      give(i, sum(even.at[i], {real, imag}));
      give(i + 4, difference(even.at[i], {real, imag}));
    };
    finish(0, odd.at[0].real, odd.at[0].imag);
    finish(1, root_half * (odd.at[1].real - odd.at[1].imag),
           root_half * (odd.at[1].real + odd.at[1].imag));
    finish(2, hn::Neg(odd.at[2].imag), odd.at[2].real);
    finish(3, hn::Neg(root_half) * (odd.at[3].real + odd.at[3].imag),
           root_half * (odd.at[3].real - odd.at[3].imag));
  }
}

// `count` butterflies side by side, whose arms lie `stride` apart.
template <bool kForward, int kRadix>
HWY_INLINE void split_row(const Complex* twiddles, std::ptrdiff_t count, std::ptrdiff_t stride,
                          const Complex* in, Complex* out) {
  for (std::ptrdiff_t k = 0; k < count; k += kLanes) {
    butterfly<kRadix>([&](int i) HWY_ATTR { return oriented<kForward>(load(in + i * stride + k)); },
                      [&](int i, Numbers z) HWY_ATTR {
                        if (i > 0) {
                          const auto* twiddle = reinterpret_cast<const double*>(twiddles + i - 1);
                          z = product(z, {hn::Set(kTag, twiddle[0]), hn::Set(kTag, twiddle[1])});
                        }
                        store(oriented<kForward>(z), out + i * stride + k);
                      });
  }
}

template <bool kForward>
HWY_FLATTEN void split_first(const ButterflyStage& stage, const Complex* in, Complex* out) {
  const std::ptrdiff_t stride = std::ssize(stage.places) * kButterflyRun;
  const Complex* twiddles = stage.twiddles.data();
  for (const int place : stage.places) {
    split_row<kForward, kFftParts>(twiddles, kButterflyRun, stride, in + place * kButterflyRun,
                                   out);
    twiddles += kFftParts - 1;
    out += kButterflyRun;
  }
}

template <bool kForward, int kRadix>
HWY_FLATTEN void split_later(const ButterflyStage& stage, Complex* block) {
  const std::ptrdiff_t stride = stage.runs * kButterflyRun;
  const Complex* end = stage.twiddles.data() + stage.twiddles.size();
  for (const Complex* twiddles = stage.twiddles.data(); twiddles < end; twiddles += kRadix - 1) {
    split_row<kForward, kRadix>(twiddles, stride, stride, block, block);
    block += kRadix * stride;
  }
}

// Which of kLanes consecutive numbers `load` puts in a lane.
constexpr int number_in_lane(int lane) { return lane / 2 + lane % 2 * (kLanes / 2); }

template <bool kForward>
HWY_FLATTEN void join_eight(const Complex* twiddles, std::ptrdiff_t stride, Complex* values) {
  static_assert(kFftParts == 8 && kButterflyRun == 8);
  constexpr int kGroups = kButterflyRun / kLanes;
  constexpr int kSquares = 2 * kFftParts / kLanes;
  for (Complex* run = values; run < values + stride; run += kButterflyRun) {
    // The blocks become lanes, and each part's real and imaginary values a vector.
    Vec squares[kGroups][kSquares][kLanes];
#pragma GCC unroll 8
    for (int n = 0; n < kGroups * kSquares; ++n) {
      Vec(&square)[kLanes] = squares[n / kSquares][n % kSquares];
#pragma GCC unroll 8
      for (int lane = 0; lane < kLanes; ++lane) {
        const Complex* row = run + (n / kSquares * kLanes + number_in_lane(lane)) * stride;
        square[lane] =
            hn::LoadU(kTag, reinterpret_cast<const double*>(row) + n % kSquares * kLanes);
      }
      transpose(square);
    }
#pragma GCC unroll 2
    for (int k = 0; k < kButterflyRun; k += kLanes) {
      const auto at = [&](int i) HWY_ATTR { return squares[k / kLanes][i / kLanes][i % kLanes]; };
      butterfly<kFftParts>(
          [&](int i) HWY_ATTR {
            const Numbers z = oriented<kForward>({at(2 * i), at(2 * i + 1)});
            return i == 0 ? z : product(z, load(twiddles + (i - 1) * kButterflyRun + k));
          },
          [&](int i, const Numbers& z)
              HWY_ATTR { store(oriented<kForward>(z), run + i * stride + k); });
    }
    twiddles += (kFftParts - 1) * kButterflyRun;
  }
}

void into_blocks(bool forward, const ButterflyStage& stage, const Complex* in, Complex* out) {
  (forward ? split_first<true> : split_first<false>)(stage, in, out);
}

void within_block(bool forward, const ButterflyStage& stage, Complex* block) {
  constexpr decltype(&split_later<true, 2>) kByRadix[][2] = {
      {split_later<false, 2>, split_later<true, 2>},
      {split_later<false, 4>, split_later<true, 4>},
      {split_later<false, 8>, split_later<true, 8>}};
  kByRadix[stage.radix / 4][forward](stage, block);
}

void join(bool forward, const Complex* twiddles, int block_size, Complex* values) {
  (forward ? join_eight<true> : join_eight<false>)(twiddles, block_size, values);
}

// With a at k and b at half - k, S = a + conj(b) and D = t (a - conj(b)) give S + D and
// conj(S - D). Backward, t is i times the twiddle. Forward, it is the conjugate of that, and the
// results are halved.
void exchange(bool forward, const Complex* twiddles, int half, Complex* values) {
  if (forward) {
    values[half] = values[0];
  } else {
    values[0].imag(0);
    values[half].imag(0);
  }
  const double scale = forward ? 0.5 : 1;
  const Vec scales = hn::Set(kTag, scale);
  const Vec turn = hn::Set(kTag, forward ? -scale : scale);
  for (std::ptrdiff_t k = 0; k < half / 2; k += kLanes) {
    const Numbers a = load(values + k);
    const Numbers b = load_downward(values + half - k);
    const Numbers twiddle = load(twiddles + k);
    const Numbers s{scales * (a.real + b.real), scales * (a.imag - b.imag)};
    const Numbers d = product({hn::Neg(scales) * twiddle.imag, turn * twiddle.real},
                              {a.real - b.real, a.imag + b.imag});
    store(sum(s, d), values + k);
    store_downward({s.real - d.real, d.imag - s.imag}, values + half - k);
  }
  values[half / 2] = 2 * scale * std::conj(values[half / 2]);
}

// Real factors, in the order of lanes that `load` gives.
HWY_INLINE Vec load_factors(const double* factors) {
  std::int64_t places[kLanes];
  for (int i = 0; i < kLanes; ++i) places[i] = number_in_lane(i);
  return hn::TableLookupLanes(hn::LoadU(kTag, factors), hn::SetTableIndices(kTag, places));
}
HWY_INLINE Numbers scaled(Vec factor, const Numbers& z) {
  return {factor * z.real, factor * z.imag};
}

void apart(std::span<const double> factors, const Complex* even, const Complex* odd,
           Complex* upward, Complex* downward) {
  for (std::ptrdiff_t k = 0; k < std::ssize(factors); k += kLanes) {
    const Vec factor = load_factors(&factors[k]);
    const Numbers a = load(even + k);
    const Numbers b = load(odd + k);
    store(scaled(factor, sum(a, b)), upward + k);
    store_downward(scaled(factor, difference(a, b)), downward - k);
  }
}

void together(std::span<const double> factors, const Complex* upward, const Complex* downward,
              Complex* even, Complex* odd) {
  for (std::ptrdiff_t k = 0; k < std::ssize(factors); k += kLanes) {
    const Vec factor = load_factors(&factors[k]);
    const Numbers a = load(upward + k);
    const Numbers b = load_downward(downward - k);
    store(scaled(factor, sum(a, b)), even + k);
    store(scaled(factor, difference(a, b)), odd + k);
  }
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(into_blocks);
HWY_EXPORT(within_block);
HWY_EXPORT(join);
HWY_EXPORT(exchange);
HWY_EXPORT(apart);
HWY_EXPORT(together);

void split_into_blocks(bool forward, const ButterflyStage& stage, const Complex* in, Complex* out) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(into_blocks)(forward, stage, in, out);
}

void split_block(bool forward, const ButterflyStage& stage, Complex* block) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(within_block)(forward, stage, block);
}

void join_parts(bool forward, const Complex* twiddles, int block_size, Complex* values) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(join)(forward, twiddles, block_size, values);
}

void exchange_real_spectrum(bool forward, const Complex* twiddles, int half, Complex* values) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(exchange)(forward, twiddles, half, values);
}

void mirror_apart(std::span<const double> factors, const Complex* even, const Complex* odd,
                  Complex* upward, Complex* downward) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(apart)(factors, even, odd, upward, downward);
}

void mirror_together(std::span<const double> factors, const Complex* upward,
                     const Complex* downward, Complex* even, Complex* odd) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(together)(factors, upward, downward, even, odd);
}

}  // namespace spinlens
#endif
