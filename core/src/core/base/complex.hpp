#pragma once

#include <cstdint>
#include <cstring>
#include <numbers>

#include <spinlens/core/alm.hpp>

namespace spinlens {

/// A complex number in one register, for loops that add and scale many. GCC moves a std::complex in
/// halves, often through the stack, and the load that joins them then stalls.
using Packed = double __attribute__((vector_size(16)));

inline Packed packed(const Complex& z) {
  Packed value;
  std::memcpy(&value, &z, sizeof value);
  return value;
}
inline void put(Complex& z, Packed value) {
  std::memcpy(static_cast<void*>(&z), &value, sizeof value);
}
inline Packed times_i(Packed z) { return Packed{z[1], z[0]} * Packed{-1, 1}; }

inline Complex times_i(Complex z) { return {-z.imag(), z.real()}; }

/// exp(2 pi i numerator / denominator), as exact as a double can be.
inline Complex root_of_unity(std::int64_t numerator, std::int64_t denominator) {
  const auto reduced = static_cast<long double>(numerator % denominator);
  return Complex(std::polar(1.0L, 2 * std::numbers::pi_v<long double> * reduced / denominator));
}

/// a b. The product of std::complex tests for infinities, which keeps loops from being vectorized.
inline Complex product(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

}  // namespace spinlens
