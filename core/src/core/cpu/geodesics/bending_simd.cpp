#include <array>
#include <cmath>

#include "core/base/simd.hpp"
#include "core/cpu/geodesics/bending.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/cpu/geodesics/bending_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

// In the stereographic projection about its pixel, a ray with the step d lies at
// z = tan(|d| / 2) d / |d|. The rotation that takes the pixel there is u -> (z + u) / D, with
// D = 1 - conj(z) u, and it turns a tangent at u by conj(D) / D. No angle of the pixel enters, so
// the poles are like any other place, and a short step keeps all its digits.
HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using RayTag = hn::CappedTag<double, kBentTogether>;
using Reals = hn::Vec<RayTag>;
constexpr RayTag kRays;

struct Tangent {
  Reals south, east;

  [[nodiscard]] HWY_INLINE Reals square() const { return hn::MulAdd(south, south, east * east); }
  [[nodiscard]] HWY_INLINE Tangent scaled(Reals by) const { return {south * by, east * by}; }
  [[nodiscard]] HWY_INLINE Tangent times(const Tangent& other) const {
    return {hn::MulSub(south, other.south, east * other.east),
            hn::MulAdd(south, other.east, east * other.south)};
  }
};

// f(r) / r, from the square of r. Below r = 1 / 32 its Taylor series is right to rounding.
template <class Function>
HWY_INLINE Reals over_length(Reals square, const std::array<double, 5>& taylor, Function f) {
  Reals sum = hn::Set(kRays, taylor[4]);
#pragma GCC unroll 4
  for (int n = 3; n >= 0; --n) sum = hn::MulAdd(sum, square, hn::Set(kRays, taylor[n]));
  const auto is_short = square < hn::Set(kRays, 1.0 / 1024);
  if (HWY_LIKELY(hn::AllTrue(kRays, is_short))) return sum;
  const Reals length = hn::Sqrt(hn::IfThenElse(is_short, hn::Set(kRays, 1), square));
  return hn::IfThenElse(is_short, sum, f(length) / length);
}

HWY_INLINE Tangent projected(const Tangent& step) {
  const auto half_tangent = [](Reals angle) HWY_ATTR {
    const Reals half = angle * hn::Set(kRays, 0.5);
    return hn::Sin(kRays, half) / hn::Cos(kRays, half);
  };
  return step.scaled(over_length(
      step.square(), {0.5, 1.0 / 24, 1.0 / 240, 17.0 / 40320, 31.0 / 725760}, half_tangent));
}

HWY_INLINE Tangent step_to(const Tangent& z) {
  const auto angle = [](Reals radius)
                         HWY_ATTR { return hn::Atan(kRays, radius) * hn::Set(kRays, 2); };
  return z.scaled(over_length(z.square(), {2, -2.0 / 3, 2.0 / 5, -2.0 / 7, 2.0 / 9}, angle));
}

BentReach bend_batch(const Bend& bend, View2<const double> kicks, const RayStates& rays) {
  const std::array rows{rays.steps[0].data(), rays.steps[1].data(), rays.velocities[0].data(),
                        rays.velocities[1].data()};
  const std::array kick_rows{kicks[0].data(), kicks[1].data()};
  const Reals gain = hn::Set(kRays, bend.gain);
  const Reals time = hn::Set(kRays, bend.time);
  const Reals one = hn::Set(kRays, 1);
  Reals longest_way = hn::Zero(kRays);
  Reals longest_step = hn::Zero(kRays);
  constexpr auto kWidth = static_cast<std::int64_t>(hn::MaxLanes(kRays));
  for (std::int64_t p = 0, count = kicks.columns(); p < count; p += kWidth) {
    const auto is_ray = hn::FirstN(kRays, count - p < kWidth ? count - p : kWidth);
    const auto kicked = [&](int c) HWY_ATTR {
      const Reals kick = hn::IfThenElseZero(is_ray, hn::LoadU(kRays, kick_rows[c] + p));
      return hn::MulAdd(gain, kick, hn::LoadU(kRays, rows[2 + c] + p));
    };
    const Tangent velocity{kicked(0), kicked(1)};
    const Tangent way = velocity.scaled(time);
    const Tangent z = projected({hn::LoadU(kRays, rows[0] + p), hn::LoadU(kRays, rows[1] + p)});
    const Tangent u = projected(way);
    const Tangent conj_d{one - hn::MulAdd(z.south, u.south, z.east * u.east),
                         hn::MulSub(z.south, u.east, z.east * u.south)};
    const Tangent per_d = conj_d.scaled(one / conj_d.square());
    const Tangent step = step_to(Tangent{z.south + u.south, z.east + u.east}.times(per_d));
    const Tangent turned = velocity.times(conj_d.times(per_d));
    hn::StoreU(step.south, kRays, rows[0] + p);
    hn::StoreU(step.east, kRays, rows[1] + p);
    hn::StoreU(turned.south, kRays, rows[2] + p);
    hn::StoreU(turned.east, kRays, rows[3] + p);
    longest_way = hn::Max(longest_way, way.square());
    longest_step = hn::Max(longest_step, step.square());
  }
  return {std::sqrt(hn::GetLane(hn::MaxOfLanes(kRays, longest_way))),
          std::sqrt(hn::GetLane(hn::MaxOfLanes(kRays, longest_step)))};
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(bend_batch);

BentReach bend_rays(const Bend& bend, View2<const double> kicks, const RayStates& rays) {
  select_instruction_set();
  return HWY_DYNAMIC_DISPATCH(bend_batch)(bend, kicks, rays);
}

}  // namespace spinlens
#endif
