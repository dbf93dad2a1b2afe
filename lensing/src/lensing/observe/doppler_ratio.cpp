#include "lensing/observe/doppler_ratio.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include <spinlens/core/parallel.hpp>

#include "core/base/complex.hpp"
#include "lensing/operators/boost.hpp"

namespace spinlens {
namespace {

double modulation_at(const Boost& boost, double z) {
  const Motion terms = motion_of(boost);
  const double per_doppler = terms.gamma * (1 - terms.beta * z);
  if (terms.half_x == 0) return 1 / per_doppler;
  return std::pow(std::sinh(terms.half_x) / std::sinh(terms.half_x * per_doppler), 2) * per_doppler;
}

// Multiplies a sky by z = d . n, for a unit vector d. The three parts of n are cos(theta) and
// sin(theta) exp(+-i phi), and each moves l by at most 1, with Clebsch-Gordan coefficients. The
// term that keeps l is -s (d . J) / (l (l + 1)) for a spin s, and mixes E with B.
class CosineProduct {
 public:
  CosineProduct(const std::array<double, 2>& direction, int lmax) : lmax_(lmax) {
    constexpr double kDegree = std::numbers::pi / 180;
    along_ = std::sin(direction[1] * kDegree);
    across_ = std::cos(direction[1] * kDegree) / 2 * std::polar(1.0, direction[0] * kDegree);
    for (int n = 0; n <= 2 * lmax + 2; ++n) roots_.push_back(std::sqrt(n));
    for (int l = 0; l <= lmax; ++l) {
      const double square = 1.0 * l * l;
      scalar_.push_back(l < 1 ? 0 : 1 / std::sqrt(4 * square - 1));
      tensor_.push_back(l < 2 ? 0 : scalar_.back() * std::sqrt(1 - 4 / square));
    }
  }

  // The coefficients at (l, m) of z T, and of E and B of z (Q + iU).
  [[nodiscard]] std::array<Complex, 3> at(const Teb<AlmView>& sky, int l, int m) const {
    const Complex t = neighbours(sky.t, scalar_, l, m);
    if (l < 2) return {t, {}, {}};
    const Complex turn(0, 2 / (l * (l + 1.0)));
    return {t, neighbours(sky.e, tensor_, l, m) - product(turn, momentum(sky.b, l, m)),
            neighbours(sky.b, tensor_, l, m) + product(turn, momentum(sky.e, l, m))};
  }

 private:
  // The orders m - 1, m and m + 1 of a degree, each with its weight and its part of d.
  [[nodiscard]] Complex mix(AlmView a, int l, int m, double below, double same,
                            double above) const {
    const auto value = [&](int order) {
      if (std::abs(order) > l) return Complex{};
      return order < 0 ? -std::conj(a(l, 1)) : a(l, order);
    };
    return below * product(std::conj(across_), value(m - 1)) + same * along_ * value(m) +
           above * product(across_, value(m + 1));
  }

  [[nodiscard]] double root(int a, int b) const {
    return a > 0 && b > 0 ? roots_[a] * roots_[b] : 0;
  }

  [[nodiscard]] Complex neighbours(AlmView a, const std::vector<double>& factors, int l,
                                   int m) const {
    const Complex from_below = factors[l] * mix(a, l - 1, m, -root(l + m - 1, l + m),
                                                root(l - m, l + m), root(l - m - 1, l - m));
    if (l == lmax_) return from_below;
    return from_below + factors[l + 1] * mix(a, l + 1, m, root(l - m + 1, l - m + 2),
                                             root(l + 1 - m, l + 1 + m),
                                             -root(l + m + 1, l + m + 2));
  }

  [[nodiscard]] Complex momentum(AlmView a, int l, int m) const {
    return mix(a, l, m, root(l + m, l - m + 1), m, root(l - m, l + m + 1));
  }

  int lmax_;
  double along_;
  Complex across_;
  std::vector<double> roots_;
  // What joins the degrees l - 1 and l, apart from the orders: for spin 0, and for spin 2.
  std::vector<double> scalar_, tensor_;
};

}  // namespace

DopplerRatio::DopplerRatio(const LensOptions& options, std::optional<double> frequency_ghz)
    : direction_(options.boost.direction) {
  const Boost& sky = options.boost;
  if (sky.beta == 0 || !frequency_ghz || frequency_ghz == sky.frequency_ghz) return;
  const Boost channel{sky.beta, sky.direction, frequency_ghz};
  constexpr int kNodes = 32;
  series_.assign(kNodes, 0);
  double least = HUGE_VAL;
  for (int node = 0; node < kNodes; ++node) {
    const double angle = std::numbers::pi * (node + 0.5) / kNodes;
    const double z = std::cos(angle);
    const double ratio = modulation_at(channel, z) / modulation_at(sky, z);
    least = std::min(least, ratio);
    for (int k = 0; k < kNodes; ++k) {
      series_[k] += (k == 0 ? 1.0 : 2.0) / kNodes * ratio * std::cos(k * angle);
    }
  }
  // The first order stays in any case, since it is what a frequency is given for.
  double allowed = 1e-3 * options.alm_epsilon * least;
  while (series_.size() > 2 && (allowed -= std::abs(series_.back())) > 0) series_.pop_back();
}

std::int64_t DopplerRatio::memory_size(int lmax) const {
  return 3 * alm_size(lmax) * std::min(extra_degrees(), 2);
}

// Clenshaw's recurrence, b_k = c_k sky + 2 z b_(k+1) - b_(k+2), whose last step has z for 2 z. The
// highest b is a multiple of the sky itself, and each later one overwrites the one two before it.
Teb<AlmView> DopplerRatio::apply(const Teb<AlmView>& sky, Complex* memory,
                                 const Execution& execution) const {
  const int lmax = sky.t.lmax();
  const std::int64_t size = alm_size(lmax);
  const int last = extra_degrees();
  const CosineProduct cosine(direction_, lmax);
  const std::array<AlmView, 3> fields{sky.t, sky.e, sky.b};
  Teb<AlmView> previous = sky;
  for (int step = 1; step <= last; ++step) {
    const int k = last - step;
    const double own = series_[k] - (step == 2 ? series_[last] : 0);
    const double weight = (k == 0 ? 1 : 2) * (step == 1 ? series_[last] : 1);
    Complex* out = memory + (step % 2 == 0 ? 3 * size : 0);
    parallel_for(lmax + 1, execution, [&](std::int64_t task, int /*worker*/) {
      const auto m = static_cast<int>(task);
      for (int l = m; l <= lmax; ++l) {
        const std::array<Complex, 3> moved = cosine.at(previous, l, m);
        for (int c = 0; c < 3; ++c) {
          Complex& value = out[c * size + alm_index(lmax, l, m)];
          value = own * fields[c](l, m) + weight * moved[c] - (step > 2 ? value : Complex{});
        }
      }
    });
    previous = {{out, lmax}, {out + size, lmax}, {out + 2 * size, lmax}};
  }
  return previous;
}

}  // namespace spinlens
