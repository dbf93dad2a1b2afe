#include "core/nufft/gauss_rings.hpp"

#include <cmath>
#include <numbers>

#include "core/base/parallel.hpp"
#include "core/fft/fft.hpp"
#include "core/nufft/ring_table.hpp"

namespace spinlens {
namespace {

struct GaussNode {
  long double theta;
  long double weight;
};

// Newton's method on P_n(cos theta), from Tricomi's estimate of its root. ratio[l] = l / (l + 1).
GaussNode gauss_node(int n, int index, const std::vector<long double>& ratio) {
  const long double half = n + 0.5L;
  long double theta = std::numbers::pi_v<long double> * (index + 0.75L) / half;
  theta += 1 / (8 * half * half * std::tan(theta));
  while (true) {
    const long double x = std::cos(theta);
    const long double sine = std::sin(theta);
    long double before = 0;
    long double value = 1;
    for (int l = 0; l < n; ++l) {
      const long double next = (1 + ratio[l]) * x * value - ratio[l] * before;
      before = value;
      value = next;
    }
    const long double slope = n * (x * value - before) / sine;
    const long double step = -value / slope;
    theta += step;
    if (std::abs(step) * n < 1e-8L) {
      const long double final_slope = slope * (1 - step * x / sine);
      return {theta, 2 / (final_slope * final_slope)};
    }
  }
}

}  // namespace

std::vector<Ring> gauss_legendre_rings(int degree, const Execution& execution) {
  const int n = degree / 2 + 1;
  std::vector<long double> ratio(n);
  for (int l = 0; l < n; ++l) ratio[l] = l / (l + 1.0L);
  const OrderLimit limit(degree, std::array{4}, 1e-12);
  const int length_step = degree / 8 + 1;

  std::vector<Ring> rings(n);
  parallel_for((n + 1) / 2, execution, [&](std::int64_t i, int) {
    const GaussNode node = gauss_node(n, static_cast<int>(i), ratio);
    Ring ring{.theta = static_cast<double>(node.theta),
              .sin_theta = static_cast<double>(std::sin(node.theta)),
              .cos_theta = static_cast<double>(std::cos(node.theta))};
    const int steps = (limit.at(ring.sin_theta) + length_step - 1) / length_step;
    ring.count = fast_fft_length(std::min(steps * length_step, degree + 1));
    ring.pixel_area = 2 * std::numbers::pi * static_cast<double>(node.weight) / ring.count;
    rings[i] = ring;
    ring.theta = static_cast<double>(std::numbers::pi_v<long double> - node.theta);
    ring.cos_theta = -ring.cos_theta;
    rings[n - 1 - i] = ring;
  });
  for (int i = 1; i < n; ++i) rings[i].first = rings[i - 1].first + rings[i - 1].count;
  return rings;
}

}  // namespace spinlens
