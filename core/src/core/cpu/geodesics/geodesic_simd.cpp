#include "core/base/simd.hpp"
#include "core/cpu/geodesics/geodesic.hpp"
#include "core/harmonics/spins.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/cpu/geodesics/geodesic_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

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

struct Directions {
  Vec theta, phi, sin_theta, cos_theta;
};

// Lanes past the end get a harmless direction.
HWY_INLINE Directions load_directions(const PixelStrip& pixels, int p) {
  const auto real = hn::FirstN(kTag, pixels.places.count() - p);
  const auto load = [&](const double* values) HWY_ATTR {
    return hn::IfThenElse(real, hn::Load(kTag, values + p), hn::Set(kTag, 1));
  };
  const Vec theta = load(pixels.theta.data());
  const Vec phi = load(pixels.phi.data());
  if (!pixels.on_rings) return {theta, phi, hn::Sin(kTag, theta), hn::Cos(kTag, theta)};
  return {theta, phi, load(pixels.sin_theta.data()), load(pixels.cos_theta.data())};
}

SkyDirection direction_of(const PixelStrip& pixels, int p) {
  if (pixels.on_rings) return {pixels.sin_theta[p], pixels.cos_theta[p], pixels.phi[p]};
  return {std::sin(pixels.theta[p]), std::cos(pixels.theta[p]), pixels.phi[p]};
}

// In the frame of `deflect`, with S = sin|d| / |d| and K = (cos|d| - 1) / |d|^2, the source is at
// x = s cos|d| + c S d_theta and y = S d_phi. With rho = sqrt(x^2 + y^2),
//
//     sin(theta' - theta) = S d_theta + c (rho - x),      g = (s + d (c S + s K d_theta)) / rho.
void deflect_by_series(const PixelStrip& pixels, const double* d_theta, const double* d_phi,
                       OriginStrip& origins) {
  // In one loop, the chain of dependent steps would be too long for the processor to overlap.
  // A struct of vectors would need a constructor, which GCC cannot compile for NEON.
  constexpr int kKept = 8;
  Vec halfway[kStripPoints / kLanes][kKept];
  hn::Mask<Tag> is_exact[kStripPoints / kLanes];
  const int count = pixels.places.count();
  for (int p = 0; p < count; p += kLanes) {
    const auto [theta, phi, s, c] = load_directions(pixels, p);
    const auto real = hn::FirstN(kTag, count - p);
    const Vec a = hn::IfThenElseZero(real, hn::LoadU(kTag, d_theta + p));
    const Vec b = hn::IfThenElseZero(real, hn::LoadU(kTag, d_phi + p));
    const Vec square = hn::MulAdd(a, a, b * b);
    const Vec sinc = series(square, 1.0, -1.0 / 6, 1.0 / 120, -1.0 / 5040);
    const Vec cosc = series(square, -0.5, 1.0 / 24, -1.0 / 720);
    const Vec south = sinc * a;
    const Vec x = hn::MulAdd(c, south, hn::MulAdd(s * cosc, square, s));
    const Vec per_x = hn::Set(kTag, 1) / x;
    const Vec lever = hn::MulAdd(s * cosc, a, c * sinc);
    // The second test keeps clear of the poles, where x would be the small rest of a cancellation.
    const auto near = square < hn::Set(kTag, kFarthest * kFarthest);
    const Vec kept[kKept]{theta,
                          phi,
                          c,
                          x,
                          sinc * b * per_x,
                          south,
                          hn::MulAdd(a, lever, s) * per_x,
                          b * lever * per_x};
    for (int i = 0; i < kKept; ++i) halfway[p / kLanes][i] = kept[i];
    is_exact[p / kLanes] = hn::And(near, x + x > s + hn::Abs(a));
  }
  for (int p = 0; p < count; p += kLanes) {
    const auto& [theta, phi, c, x, t, south, g_real, g_imag] = halfway[p / kLanes];
    const Vec tt = t * t;
    const Vec turn = t * series(tt, 1.0, -1.0 / 3, 1.0 / 5, -1.0 / 7, 1.0 / 9);
    const Vec stretch = tt * series(tt, 0.5, -0.125, 0.0625, -5.0 / 128, 7.0 / 256);  // rho / x - 1
    const Vec x_over_rho = series(tt, 1.0, -0.5, 0.375, -0.3125, 35.0 / 128, -63.0 / 256);
    const Vec sine = hn::MulAdd(c * x, stretch, south);
    const Vec shift = sine * series(sine * sine, 1.0, 1.0 / 6, 3.0 / 40, 15.0 / 336);
    hn::Store(theta + shift, kTag, &origins.theta[p]);
    hn::Store(phi + turn, kTag, &origins.phi[p]);
    hn::Store(g_real * x_over_rho, kTag, &origins.g_real[p]);
    hn::Store(g_imag * x_over_rho, kTag, &origins.g_imag[p]);

    const auto exact = hn::And(is_exact[p / kLanes], tt < hn::Set(kTag, kWidestTurn * kWidestTurn));
    if (HWY_LIKELY(hn::AllTrue(kTag, exact))) continue;
    alignas(64) double flags[kLanes];
    hn::Store(hn::IfThenElseZero(exact, hn::Set(kTag, 1)), kTag, flags);
    for (int i = p; i < std::min(p + kLanes, count); ++i) {
      if (flags[i - p] != 0) continue;
      origins.set(i, deflect(direction_of(pixels, i), d_theta[i], d_phi[i]));
    }
  }
}

// With u the direction of motion, z = u . n and A the Doppler factor, the ray comes from
// A (n + k u) in the CMB's frame, where k = (gamma - 1) z - gamma beta. The part of that across n
// is the sine of the step.
void aberrate(const Motion& boost, const PixelStrip& pixels, double* d_theta, double* d_phi,
              double* factors) {
  const Vec one = hn::Set(kTag, 1);
  const Vec u_sin = hn::Set(kTag, boost.towards.sin_theta);
  const Vec u_cos = hn::Set(kTag, boost.towards.cos_theta);
  const Vec half_x = hn::Set(kTag, boost.half_x);
  const Vec sinh_half_x = hn::Set(kTag, std::sinh(boost.half_x));
  for (int p = 0; p < pixels.places.count(); p += kLanes) {
    const auto [theta, phi, s, c] = load_directions(pixels, p);
    const Vec apart = hn::Set(kTag, boost.towards.phi) - phi;
    const Vec outward = u_sin * hn::Cos(kTag, apart);
    const Vec z = hn::MulAdd(s, outward, c * u_cos);
    const Vec per_doppler =
        hn::Set(kTag, boost.gamma) * hn::NegMulAdd(hn::Set(kTag, boost.beta), z, one);
    const Vec doppler = one / per_doppler;
    const Vec k = doppler * hn::MulSub(hn::Set(kTag, boost.excess), z,
                                       hn::Set(kTag, boost.gamma * boost.beta));
    const Vec south = k * hn::MulSub(c, outward, s * u_cos);
    const Vec east = k * u_sin * hn::Sin(kTag, apart);
    const Vec angle_over_sine =
        series(hn::MulAdd(south, south, east * east), 1.0, 1.0 / 6, 3.0 / 40, 5.0 / 112,
               35.0 / 1152, 63.0 / 2816, 231.0 / 13312, 143.0 / 10240);
    hn::StoreU(south * angle_over_sine, kTag, d_theta + p);
    hn::StoreU(east * angle_over_sine, kTag, d_phi + p);
    Vec factor = doppler;
    if (boost.half_x > 0) {
      const Vec ratio = sinh_half_x / hn::Sinh(kTag, half_x * per_doppler);
      factor = ratio * ratio * per_doppler;
    }
    hn::StoreU(factor, kTag, factors + p);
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
HWY_EXPORT(aberrate);
HWY_EXPORT(turn_once);

void deflect_strip(const PixelStrip& pixels, View2<const double> d, OriginStrip& origins) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(deflect_by_series)(pixels, d[0].data(), d[1].data(), origins);
}

void aberrate_strip(const Motion& boost, const PixelStrip& pixels, View2<double> values) {
  select_instruction_set();
  const auto kernel = HWY_DYNAMIC_DISPATCH(aberrate);
  kernel(boost, pixels, values[0].data(), values[1].data(), values[2].data());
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
