#include "core/base/simd.hpp"
#include "lensing/remap/geodesic.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "lensing/remap/geodesic_simd.cpp"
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

// Within these the series below are right to 1e-17.
constexpr double kFarthest = 1.0 / 64;
constexpr double kWidestTurn = 1.0 / 32;

HWY_INLINE Vec series(Vec /*x*/, double last) { return hn::Set(kTag, last); }
template <class... Rest>
HWY_INLINE Vec series(Vec x, double first, Rest... rest) {
  return hn::MulAdd(series(x, rest...), x, hn::Set(kTag, first));
}

// In the frame of `deflect`, with S = sin|d| / |d| and K = (cos|d| - 1) / |d|^2, the source is at
// x = s cos|d| + c S d_theta and y = S d_phi. With rho = sqrt(x^2 + y^2),
//
//     sin(theta' - theta) = S d_theta + c (rho - x),      g = (s + d (c S + s K d_theta)) / rho.
void deflect_by_series(const Ring& ring, int first, int count, const double* d_theta,
                       const double* d_phi, OriginStrip& origins) {
  const Vec s = hn::Set(kTag, ring.sin_theta);
  const Vec c = hn::Set(kTag, ring.cos_theta);
  const double step = ring.spacing();
  for (int p = 0; p < count; p += kLanes) {
    const auto real = hn::FirstN(kTag, count - p);
    const Vec a = hn::IfThenElseZero(real, hn::LoadU(kTag, d_theta + p));
    const Vec b = hn::IfThenElseZero(real, hn::LoadU(kTag, d_phi + p));
    const Vec square = hn::MulAdd(a, a, b * b);
    const Vec sinc = series(square, 1.0, -1.0 / 6, 1.0 / 120, -1.0 / 5040);
    const Vec cosc = series(square, -0.5, 1.0 / 24, -1.0 / 720);
    const Vec south = sinc * a;
    const Vec x = hn::MulAdd(c, south, hn::MulAdd(s * cosc, square, s));
    const Vec y = sinc * b;

    const Vec per_x = hn::Set(kTag, 1) / x;
    const Vec t = y * per_x;
    const Vec tt = t * t;
    const Vec turn = t * series(tt, 1.0, -1.0 / 3, 1.0 / 5, -1.0 / 7, 1.0 / 9);
    const Vec stretch = tt * series(tt, 0.5, -0.125, 0.0625, -5.0 / 128, 7.0 / 256);  // rho / x - 1
    const Vec per_rho = per_x * series(tt, 1.0, -0.5, 0.375, -0.3125, 35.0 / 128, -63.0 / 256);
    const Vec sine = hn::MulAdd(c * x, stretch, south);
    const Vec shift = sine * series(sine * sine, 1.0, 1.0 / 6, 3.0 / 40, 15.0 / 336);
    const Vec lever = hn::MulAdd(s * cosc, a, c * sinc);
    const Vec phi =
        hn::MulAdd(hn::Iota(kTag, first + p), hn::Set(kTag, step), hn::Set(kTag, ring.phi0));
    hn::Store(hn::Set(kTag, ring.theta) + shift, kTag, &origins.theta[p]);
    hn::Store(phi + turn, kTag, &origins.phi[p]);
    hn::Store(hn::MulAdd(a, lever, s) * per_rho, kTag, &origins.g_real[p]);
    hn::Store(b * lever * per_rho, kTag, &origins.g_imag[p]);

    // The last test keeps clear of the poles, where x would be the small rest of a cancellation.
    const auto near = square < hn::Set(kTag, kFarthest * kFarthest);
    const auto narrow = tt < hn::Set(kTag, kWidestTurn * kWidestTurn);
    const auto exact = hn::And(hn::And(near, narrow), x + x > s + hn::Abs(a));
    if (HWY_LIKELY(hn::AllTrue(kTag, exact))) continue;
    alignas(64) double flags[kLanes];
    hn::Store(hn::IfThenElseZero(exact, hn::Set(kTag, 1)), kTag, flags);
    for (int i = p; i < std::min(p + kLanes, count); ++i) {
      if (flags[i - p] != 0) continue;
      origins.set(i, deflect({ring.sin_theta, ring.cos_theta, ring.longitude(first + i)},
                             {d_theta[i], d_phi[i]}));
    }
  }
}

// Left to the compiler's vectorizer, which without contraction gives the bits of scalar code.
void turn_once(const double* HWY_RESTRICT g_real, const double* HWY_RESTRICT g_imag,
               std::size_t count, double* HWY_RESTRICT real, double* HWY_RESTRICT imag) {
  for (std::size_t p = 0; p < count; ++p) {
    const double turned = real[p] * g_real[p] - imag[p] * g_imag[p];
    imag[p] = real[p] * g_imag[p] + imag[p] * g_real[p];
    real[p] = turned;
  }
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(deflect_by_series);
HWY_EXPORT(turn_once);

void deflect_strip(const Ring& ring, int first, View2<const double> d, OriginStrip& origins) {
  select_instruction_set();
  const auto kernel = HWY_DYNAMIC_DISPATCH(deflect_by_series);
  kernel(ring, first, static_cast<int>(d.columns()), d[0].data(), d[1].data(), origins);
}

// Swapping the two parts turns them the other way.
void transport(Direction direction, std::span<const int> spins, const OriginStrip& origins,
               View2<double> values) {
  select_instruction_set();
  const auto turn = HWY_DYNAMIC_DISPATCH(turn_once);
  const int swap = direction == Direction::adjoint ? 1 : 0;
  int c = 0;
  for (const int spin : spins) {
    for (int i = 0; i < spin; ++i) {
      turn(origins.g_real.data(), origins.g_imag.data(), values.columns(), values[c + swap].data(),
           values[c + 1 - swap].data());
    }
    c += component_count(spin);
  }
}

}  // namespace spinlens
#endif
