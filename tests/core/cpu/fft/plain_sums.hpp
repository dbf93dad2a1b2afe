#pragma once

#include <numbers>
#include <span>

#include "core/base/complex.hpp"
#include "support/fields.hpp"

namespace spinlens::testing {

/// A discrete Fourier transform by its definition, for k = 0, 1, ..., count - 1.
inline Values plain_sums(std::span<const Complex> in, double sign, std::size_t count) {
  const std::size_t length = in.size();
  Values roots;
  for (std::size_t j = 0; j < length; ++j) {
    roots.push_back(
        Complex(std::polar(1.0L, sign * 2 * std::numbers::pi_v<long double> * j / length)));
  }
  Values out(count);
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t j = 0, at = 0; j < length; ++j, at = (at + k) % length) {
      out[k] += product(in[j], roots[at]);
    }
  }
  return out;
}

}  // namespace spinlens::testing
