#include "core/plan/pass_plan.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/cpu/delta/delta_pass.hpp"
#include "core/cpu/delta/shared_matrix.hpp"
#include "core/cpu/fft/fft.hpp"
#include "core/cpu/fft/fft_split.hpp"
#include "core/plan/row_plan.hpp"

namespace spinlens {
namespace {

// A taper of width w adds 2 decay / w to the wave numbers. This one takes the fewest rings.
PassRings rings_for(int lmax, Colatitudes wanted, double decay) {
  constexpr double kPi = std::numbers::pi;
  const double span = std::max(wanted.high - wanted.low, 2 * decay / lmax);
  const double width = std::sqrt(2 * decay * span / lmax);
  const int circle = quick_complex_length(static_cast<int>(2 * (lmax + 2 * decay / width)) + 4);
  const double per_radian = circle / (2 * kPi);
  const int taper = static_cast<int>(2 * decay / (0.5 * circle - 1 - lmax) * per_radian) + 1;
  const int first = static_cast<int>(wanted.low * per_radian) - taper;
  const int end = static_cast<int>(wanted.high * per_radian) + 2 + taper;
  const int pole = circle / 2 + 1;
  return {circle,
          std::max(first, 0),
          std::min(end, pole),
          first < 0 ? 0 : taper,
          end > pole ? 0 : taper,
          decay};
}

// The multiply-adds of either route, for each real column and in units of lmax^3. Delta has an
// element for every other k with k^2 + m^2 <= l^2.
double work_of_delta(const PassPlan& pass) {
  // That of the orders below m = x lmax.
  const double x = pass.orders() / (pass.lmax + 1.0);
  const double dense =
      (2 * x * std::sqrt(1 - x * x) + std::asin(x) - x * x * x * std::acosh(1 / x)) / 12;
  return (SharedMatrix::is_compressed(pass.lmax, pass.epsilon) ? 0.7 : 1) * dense;
}

// A ring has one for each l and m with m <= l sin(theta), and each order takes one more FFT.
double work_on_rings(const PassPlan& pass, const PassRings& rings) {
  constexpr double kFftWork = 25;
  const double lmax = pass.lmax;
  const double step = 2 * std::numbers::pi / rings.circle;
  const double area = std::cos(rings.first * step) - std::cos((rings.end - 1) * step);
  return area / (2 * step * lmax) + kFftWork * pass.orders() * rings.circle / (lmax * lmax * lmax);
}

}  // namespace

void PassPlan::confine(Colatitudes colatitudes, std::span<const int> spins, bool for_gradients) {
  if (lmax == 0) return;
  const double widest = std::clamp(std::numbers::pi / 2, colatitudes.low, colatitudes.high);
  end_order = whole_lines(OrderLimit(lmax, spins, epsilon).at(std::sin(widest)));

  const double magnification = for_gradients ? lmax : 1;
  const PassRings route = rings_for(lmax, colatitudes, std::log(10 * magnification / epsilon));
  // The rings' rounding is that of their angles, or for a slope that of the lowest degrees.
  const double least_epsilon = for_gradients ? 1e-14 * (lmax + 100) : 2e-16 * lmax;
  rings.reset();
  if (epsilon >= least_epsilon && 1.15 * work_on_rings(*this, route) < work_of_delta(*this))
    rings = route;
}

// Past kShortFft, the circle and the tables' meridian are both multiples of twice kMostPeriods.
void PassPlan::repeat_cap() {
  constexpr int kMostPeriods = 16;
  static_assert(FftSplit::kFactor % (2 * kMostPeriods) == 0);
  if (!rings || lmax <= kShortFft / 2) return;
  const int south_pole = rings->circle / 2;
  if (rings->first > 0 && rings->end <= south_pole) return;
  while (rings->periods < kMostPeriods &&
         2 * rings->periods * (rings->end - rings->first) <= south_pole) {
    rings->periods *= 2;
  }
}

}  // namespace spinlens
