#pragma once

#include <spinlens/core/alm.hpp>

namespace spinlens {

inline Complex times_i(Complex z) { return {-z.imag(), z.real()}; }

/// a b. The product of std::complex tests for infinities, which keeps loops from being vectorized.
inline Complex product(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// i^n, for any n.
inline Complex power_of_i(int n) {
  const double sign = (n & 2) != 0 ? -1 : 1;
  return (n & 1) != 0 ? Complex(0, sign) : Complex(sign, 0);
}

}  // namespace spinlens
