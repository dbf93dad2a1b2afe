#include "core/cpu/fft/even_odd.hpp"

#include <algorithm>

#include "core/cpu/fft/butterflies.hpp"

namespace spinlens {
namespace {

// The factors from k = 1 on that make whole runs, and whose k and -k the circle tells apart.
std::span<const double> distinct_runs(std::span<const double> factors, std::ptrdiff_t length) {
  const std::ptrdiff_t distinct = std::min(std::ssize(factors) - 1, (length - 1) / 2);
  return factors.subspan(1, distinct - distinct % kButterflyRun);
}

}  // namespace

void join_columns(const Complex* even, const Complex* odd, std::span<const double> factors,
                  std::span<Complex> circle) {
  const std::ptrdiff_t length = std::ssize(circle);
  const auto runs = distinct_runs(factors, length);
  circle[0] = factors[0] * even[0];
  mirror_apart(runs, even + 1, odd + 1, circle.data() + 1, &circle.back());
  std::fill(circle.begin() + std::ssize(runs) + 1, circle.end() - std::ssize(runs), Complex{});
  for (std::ptrdiff_t k = std::ssize(runs) + 1; k < std::ssize(factors); ++k) {
    circle[k % length] += factors[k] * (even[k] + odd[k]);
    circle[(length - k % length) % length] += factors[k] * (even[k] - odd[k]);
  }
}

void split_columns(std::span<const Complex> circle, std::span<const double> factors, Complex* even,
                   Complex* odd) {
  const std::ptrdiff_t length = std::ssize(circle);
  const auto runs = distinct_runs(factors, length);
  even[0] = factors[0] * circle[0];
  odd[0] = 0;
  mirror_together(runs, circle.data() + 1, &circle.back(), even + 1, odd + 1);
  for (std::ptrdiff_t k = std::ssize(runs) + 1; k < std::ssize(factors); ++k) {
    const Complex here = circle[k % length];
    const Complex mirrored = circle[(length - k % length) % length];
    even[k] = factors[k] * (here + mirrored);
    odd[k] = factors[k] * (here - mirrored);
  }
}

}  // namespace spinlens
