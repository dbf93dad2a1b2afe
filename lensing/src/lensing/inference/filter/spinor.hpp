#pragma once

#include <cmath>

#include "core/base/complex.hpp"

namespace spinlens {

/// The rotation that takes the north pole to a direction, with its meridian. Unlike a unit vector,
/// it also fixes the basis of Q and U there.
struct Spinor {
  Complex a, b;

  static Spinor at(double theta, double phi) {
    const Complex turn = std::polar(1.0, phi / 2);
    return {std::cos(theta / 2) * std::conj(turn), std::sin(theta / 2) * turn};
  }

  /// Another direction, in the frame that has this one at its pole. |b| is the sine of half their
  /// separation.
  [[nodiscard]] Spinor to(const Spinor& other) const {
    return {product(std::conj(a), other.a) + product(std::conj(b), other.b),
            product(a, other.b) - product(b, other.a)};
  }

  [[nodiscard]] std::array<double, 3> vector() const {
    const Complex across = 2.0 * product(std::conj(a), b);
    return {across.real(), across.imag(), std::norm(a) - std::norm(b)};
  }
};

}  // namespace spinlens
