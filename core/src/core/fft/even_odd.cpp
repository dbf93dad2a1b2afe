#include "core/fft/even_odd.hpp"

#include <algorithm>

#include "core/base/complex.hpp"

namespace spinlens {

void join_columns(const Complex* even, const Complex* odd, std::span<const double> factors,
                  std::span<Complex> circle) {
  const std::ptrdiff_t length = std::ssize(circle);
  const std::ptrdiff_t distinct = std::min(std::ssize(factors) - 1, (length - 1) / 2);
  circle[0] = factors[0] * even[0];
  for (std::ptrdiff_t k = 1; k <= distinct; ++k) {
    const Packed a = packed(even[k]);
    const Packed b = packed(odd[k]);
    const double factor = factors[k];
    put(circle[k], factor * (a + b));
    put(circle[length - k], factor * (a - b));
  }
  std::fill(circle.begin() + distinct + 1, circle.end() - distinct, Complex{});
  for (std::ptrdiff_t k = distinct + 1; k < std::ssize(factors); ++k) {
    circle[k % length] += factors[k] * (even[k] + odd[k]);
    circle[(length - k % length) % length] += factors[k] * (even[k] - odd[k]);
  }
}

void split_columns(std::span<const Complex> circle, std::span<const double> factors, Complex* even,
                   Complex* odd) {
  const std::ptrdiff_t length = std::ssize(circle);
  even[0] = factors[0] * circle[0];
  odd[0] = 0;
  for (std::ptrdiff_t k = 1, at = 0; k < std::ssize(factors); ++k) {
    if (++at == length) at = 0;
    const Packed here = packed(circle[at]);
    const Packed mirrored = packed(circle[at == 0 ? 0 : length - at]);
    const double factor = factors[k];
    put(even[k], factor * (here + mirrored));
    put(odd[k], factor * (here - mirrored));
  }
}

}  // namespace spinlens
