#include "core/cpu/equiangular/quadrature.hpp"

#include <algorithm>

#include "core/base/complex.hpp"

namespace spinlens {
namespace {

// |sin theta| has even frequencies alone, so the even and the odd j are convolved apart, with
// 2 w(2 q) = 4 / (1 - 4 q^2) for |q| <= (held + lmax) / 2. The two ends are equal and may overlap.
Convolution weight_convolution(int held, int lmax, double scale) {
  const int length = quick_complex_length(held + std::max(lmax, 1));
  return {length, [=](int i) {
            const double q = std::min(i, length - i);
            return Complex(4 * scale / (1 - 4 * q * q));
          }};
}

// The numbers of j >= 0 and of j < 0 with |j| <= limit and this parity.
struct ParityCounts {
  ParityCounts(int limit, int parity)
      : upward((limit + 2 - parity) / 2), downward((limit + parity) / 2) {}
  std::ptrdiff_t upward;
  std::ptrdiff_t downward;
};

}  // namespace

Quadrature::Quadrature(int held, int lmax, double scale)
    : held_(held), lmax_(lmax), convolution_(weight_convolution(held, lmax, scale)) {}

void Quadrature::operator()(std::span<Complex> series, Scratch& scratch) const {
  Complex* values = scratch.values.data();
  Complex* values_end = scratch.values.end();
  for (int parity = 0; parity < 2; ++parity) {
    Complex* front = series.data() + parity;
    Complex* back = series.data() + series.size() - 2 + parity;

    const ParityCounts in(held_, parity);
    for (std::ptrdiff_t i = 0; i < in.upward; ++i) put(values[i], packed(front[2 * i]));
    std::fill(values + in.upward, values_end - in.downward, Complex{});
    for (std::ptrdiff_t i = 0; i < in.downward; ++i) put(values_end[-1 - i], packed(back[-2 * i]));

    convolution_(values, scratch.spectrum.data());

    const ParityCounts out(lmax_, parity);
    for (std::ptrdiff_t i = 0; i < out.upward; ++i) put(front[2 * i], packed(values[i]));
    for (std::ptrdiff_t i = 0; i < out.downward; ++i) put(back[-2 * i], packed(values_end[-1 - i]));
  }
}

}  // namespace spinlens
