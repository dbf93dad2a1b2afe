#pragma once

#include <cstdint>

#include "core/base/portable.hpp"

// A kernel is a struct of arguments, with an operator that one thread calls for each (x, y). Its
// threads share nothing but atomic operations on integers, so its bits do not depend on their
// order.
namespace spinlens::gpu {

using Index = std::int64_t;

/// A complex number, laid out as std::complex is.
template <class Real>
struct alignas(2 * sizeof(Real)) Pair {
  Real real, imag;
};
using Number = Pair<double>;

SPINLENS_PORTABLE Number operator+(Number a, Number b) {
  return {a.real + b.real, a.imag + b.imag};
}
SPINLENS_PORTABLE Number operator-(Number a, Number b) {
  return {a.real - b.real, a.imag - b.imag};
}
SPINLENS_PORTABLE Number operator*(double a, Number b) { return {a * b.real, a * b.imag}; }

/// z i^turns
SPINLENS_PORTABLE Number turned(Number z, int turns = 1) {
  const Number odd = (turns & 1) != 0 ? Number{-z.imag, z.real} : z;
  return ((turns & 2) != 0 ? -1.0 : 1.0) * odd;
}

SPINLENS_PORTABLE void add_atomically(Index* sum, Index term) {
#ifdef __CUDA_ARCH__
  atomicAdd(reinterpret_cast<unsigned long long*>(sum), static_cast<unsigned long long>(term));
#else
  *sum += term;
#endif
}

/// The bits of the largest magnitude among doubles or floats, which a NaN exceeds. It also serves
/// counts. Thread x takes every `threads`-th.
template <class Bits>
struct FindLargest {
  const Bits* values;
  Index count, threads;
  Bits* largest;

  SPINLENS_PORTABLE void operator()(Index x, Index /*y*/) const {
    Bits own = 0;
    for (Index i = x; i < count; i += threads) {
      const Bits magnitude = values[i] & (~Bits{0} >> 1);
      own = magnitude > own ? magnitude : own;
    }
#ifdef __CUDA_ARCH__
    atomicMax(largest, own);
#else
    *largest = own > *largest ? own : *largest;
#endif
  }
};

}  // namespace spinlens::gpu
