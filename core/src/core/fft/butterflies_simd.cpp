#include <numbers>

#include "core/base/simd.hpp"
#include "core/fft/butterflies.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/fft/butterflies_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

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

template <bool kForward>
void join_eight(const Complex* twiddles, std::ptrdiff_t length, Complex* values) {
  static_assert(kFftParts == 8);
  const Vec root_half = hn::Set(kTag, std::numbers::sqrt2 / 2);
  for (std::ptrdiff_t k = 0; k < length; k += kLanes) {
    const Complex* own = twiddles + k + k / kButterflyRun * (kFftParts - 2) * kButterflyRun;
    const auto part = [&](int i) HWY_ATTR {
      const Numbers z = oriented<kForward>(load(values + i * length + k));
      return i == 0 ? z : product(z, load(own + (i - 1) * kButterflyRun));
    };
    const Four even = backward_four(part(0), part(2), part(4), part(6));
    const Four odd = backward_four(part(1), part(3), part(5), part(7));
    const auto finish = [&](int i, Vec real, Vec imag) HWY_ATTR {
      store(oriented<kForward>(sum(even.at[i], {real, imag})), values + i * length + k);
      store(oriented<kForward>(difference(even.at[i], {real, imag})),
            values + (i + 4) * length + k);
    };
    finish(0, odd.at[0].real, odd.at[0].imag);
    finish(1, root_half * (odd.at[1].real - odd.at[1].imag),
           root_half * (odd.at[1].real + odd.at[1].imag));
    finish(2, hn::Neg(odd.at[2].imag), odd.at[2].real);
    finish(3, hn::Neg(root_half) * (odd.at[3].real + odd.at[3].imag),
           root_half * (odd.at[3].real - odd.at[3].imag));
  }
}

// The complex numbers values[0], values[kFftParts], ...
template <class D>
HWY_INLINE hn::Vec<D> load_part(D tag, const double* values) {
  constexpr int kNumbers = static_cast<int>(hn::MaxLanes(D())) / 2;
  if constexpr (kNumbers <= 1) {
    return hn::LoadU(tag, values);
  } else {
    const hn::Half<D> half;
    return Combine(tag, load_part(half, values + kNumbers * kFftParts), load_part(half, values));
  }
}

// It writes a cache line of each part at a time.
void gather(const Complex* values, int length, Complex* parts) {
  constexpr int kPerLine = 4;
  for (std::ptrdiff_t k = 0; k < length; k += kPerLine) {
#pragma GCC unroll 8
    for (std::ptrdiff_t part = 1; part < kFftParts; ++part) {
      const auto* from = reinterpret_cast<const double*>(values + k * kFftParts + part);
      auto* to = reinterpret_cast<double*>(parts + (part - 1) * length + k);
#pragma GCC unroll 8
      for (int i = 0; i < 2 * kPerLine; i += kLanes) {
        hn::StoreU(load_part(kTag, from + (i - i % 2) * kFftParts + i % 2), kTag, to + i);
      }
    }
  }
}

void join(bool forward, const Complex* twiddles, int length, Complex* values) {
  (forward ? join_eight<true> : join_eight<false>)(twiddles, length, values);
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
  for (int i = 0; i < kLanes; ++i) places[i] = i / 2 + i % 2 * (kLanes / 2);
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

HWY_EXPORT(gather);
HWY_EXPORT(join);
HWY_EXPORT(exchange);
HWY_EXPORT(apart);
HWY_EXPORT(together);

void gather_parts(const Complex* values, int length, Complex* parts) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(gather)(values, length, parts);
}

void join_parts(bool forward, const Complex* twiddles, int length, Complex* values) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(join)(forward, twiddles, length, values);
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
