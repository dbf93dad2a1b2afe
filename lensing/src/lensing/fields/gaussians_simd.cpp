#include "lensing/fields/gaussians.hpp"

#include <algorithm>
#include <array>
#include <numbers>

#include "core/base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "lensing/fields/gaussians_simd.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// Only whole batches are computed, so a number's bits do not depend on its place in a call.
constexpr std::size_t kBatch = 64;
using Doubles = hn::CappedTag<double, kBatch>;
using Unsigned = hn::RebindToUnsigned<Doubles>;
using Word = hn::Vec<Unsigned>;
using Words = std::array<std::uint64_t, kBatch>;

// Philox4x32-10, of Salmon et al. (2011). Each pair is for the two halves of a block.
constexpr std::uint64_t kRounds = 10;
constexpr std::array<std::uint32_t, 2> kMultiplier{0xD2511F53, 0xCD9E8D57};
constexpr std::array<std::uint32_t, 2> kKeyStep{0x9E3779B9, 0xBB67AE85};
constexpr std::uint64_t kLowHalf = 0xffffffff;

// A word is the low half of a 64-bit number. The multiplication ignores the high half, so nothing
// else is masked or shuffled between rounds.
#if HWY_TARGET == HWY_SCALAR

HWY_INLINE Word multiply_low_half(Word word, std::uint32_t factor) {
  return hn::Set(Unsigned(), (hn::GetLane(word) & kLowHalf) * factor);
}

#else

HWY_INLINE Word multiply_low_half(Word word, std::uint32_t factor) {
  const hn::Repartition<std::uint32_t, Unsigned> halves;
  return hn::MulEven(hn::BitCast(halves, word), hn::Set(halves, factor));
}

#endif

// Each lane computes one block.
void random_words(const DrawKey& key, std::uint64_t first, Words& radial, Words& angular) {
  const Unsigned d;
  // Independent blocks hide the latency of each other's multiplications.
  constexpr std::size_t kVectors = 2;
  const auto n = static_cast<std::uint64_t>(key.n);
  for (std::size_t i = 0; i < kBatch; i += kVectors * hn::Lanes(d)) {
    Word blocks[kVectors][4];  // On Arm, a std::array cannot hold vectors.
    for (std::size_t v = 0; v < kVectors; ++v) {
      auto& x = blocks[v];
      x[0] = hn::Add(hn::Iota(d, 0), hn::Set(d, first + i + v * hn::Lanes(d)));
      x[1] = hn::ShiftRight<32>(x[0]);
      x[2] = hn::Set(d, n);
      x[3] = hn::Set(d, n >> 32);
    }
    for (std::uint64_t round = 0; round < kRounds; ++round) {
      const Word key0 = hn::Set(d, key.seed + round * kKeyStep[0]);
      const Word key1 = hn::Set(d, (key.seed >> 32) + round * kKeyStep[1]);
      for (auto& x : blocks) {
        const Word a = multiply_low_half(x[0], kMultiplier[0]);
        const Word b = multiply_low_half(x[2], kMultiplier[1]);
        x[0] = hn::Xor(hn::ShiftRight<32>(b), hn::Xor(x[1], key0));
        x[1] = b;
        x[2] = hn::Xor(hn::ShiftRight<32>(a), hn::Xor(x[3], key1));
        x[3] = a;
      }
    }
    const Word low = hn::Set(d, kLowHalf);
    for (std::size_t v = 0; v < kVectors; ++v) {
      const auto& x = blocks[v];
      const std::size_t at = i + v * hn::Lanes(d);
      hn::StoreU(hn::Or(hn::ShiftLeft<32>(x[0]), hn::And(x[1], low)), d, &radial[at]);
      hn::StoreU(hn::Or(hn::ShiftLeft<32>(x[2]), hn::And(x[3], low)), d, &angular[at]);
    }
  }
}

// (k + 1/2) / 2^52 exactly, where k is a word's top 52 bits.
HWY_INLINE hn::Vec<Doubles> open_uniform(const std::uint64_t* words) {
  const Doubles d;
  const auto mantissa = hn::ShiftRight<12>(hn::LoadU(Unsigned(), words));
  return hn::Sub(hn::Or(hn::BitCast(d, mantissa), hn::Set(d, 1.0)), hn::Set(d, 1 - 0x1p-53));
}

// Box and Muller's transform. Short loops let the processor overlap their iterations.
void fill_batch(const DrawKey& key, std::uint64_t first, Complex* out) {
  const Doubles d;
  alignas(64) Words radial;
  alignas(64) Words angular;
  alignas(64) std::array<double, kBatch> logarithms;
  random_words(key, first, radial, angular);
  for (std::size_t i = 0; i < kBatch; i += hn::Lanes(d)) {
    hn::Store(hn::Log(d, open_uniform(&radial[i])), d, &logarithms[i]);
  }
  for (std::size_t i = 0; i < kBatch; i += hn::Lanes(d)) {
    const auto radius = hn::Sqrt(hn::Neg(hn::Load(d, &logarithms[i])));
    const auto angle = hn::Mul(open_uniform(&angular[i]), hn::Set(d, 2 * std::numbers::pi));
    hn::StoreInterleaved2(hn::Mul(radius, hn::Cos(d, angle)), hn::Mul(radius, hn::Sin(d, angle)), d,
                          reinterpret_cast<double*>(out + i));
  }
}

}  // namespace

void fill_gaussians(const DrawKey& key, std::uint64_t first, std::span<Complex> out) {
  const std::size_t whole = out.size() - out.size() % kBatch;
  for (std::size_t i = 0; i < whole; i += kBatch) fill_batch(key, first + i, &out[i]);
  if (whole < out.size()) {
    std::array<Complex, kBatch> last;
    fill_batch(key, first + whole, last.data());
    std::copy_n(last.begin(), out.size() - whole, &out[whole]);
  }
}

}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(fill_gaussians);

void unit_gaussians(const DrawKey& key, Stream stream, std::int64_t first, std::span<Complex> out) {
  select_instruction_set();
  const auto place = static_cast<std::uint64_t>(stream) << 56 | static_cast<std::uint64_t>(first);
  HWY_DYNAMIC_DISPATCH(fill_gaussians)(key, place, out);
}

}  // namespace spinlens
#endif
