#include "core/base/simd.hpp"
#include "stages/peak.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stages/peak_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

double multiply_adds() {
  constexpr int kChains = 12;
  constexpr int kRounds = 1 << 19;
  const hn::CappedTag<double, 8> tag;
  volatile double opaque = 0.5;
  const auto factor = hn::Set(tag, opaque);
  hn::Vec<decltype(tag)> sums[kChains];
  for (auto& sum : sums) sum = hn::Set(tag, opaque);
  for (int round = 0; round < kRounds; ++round) {
#pragma GCC unroll 12
    for (auto& sum : sums) sum = hn::MulAdd(sum, factor, factor);
  }
  for (const auto& sum : sums) opaque = hn::GetLane(hn::SumOfLanes(tag, sum));
  return static_cast<double>(hn::Lanes(tag)) * kChains * kRounds;
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(multiply_adds);

double run_multiply_adds() {
  select_instruction_set();
  return HWY_DYNAMIC_DISPATCH(multiply_adds)();
}

}  // namespace spinlens
#endif
