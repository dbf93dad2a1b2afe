#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/frames.hpp>
#include <spinlens/lensing/products.hpp>

namespace spinlens::inputs {

/// False for NaN, infinity and healpy's mark for a missing value, which no real sky comes near.
inline bool is_usable(Complex a) { return std::abs(a.real()) < 1e30 && std::abs(a.imag()) < 1e30; }

/// The a_lm of one or three fields, as they came from a file or an array.
struct Coefficients {
  Buffer<Complex> values;
  int fields = 0;
  /// Of `values`, which need not be the file's.
  int lmax = -1;
  /// The highest l that the file holds.
  int file_lmax = -1;
  /// What the file says, if anything.
  std::string unit;
  std::optional<Frame> frame;

  static Coefficients zeros(int fields, int lmax) {
    Coefficients made{Buffer<Complex>(fields * alm_size(lmax)), fields, lmax};
    std::fill(made.values.begin(), made.values.end(), Complex{});
    return made;
  }

  static std::size_t bytes(int fields, int lmax) {
    return sizeof(Complex) * fields * alm_size(lmax);
  }

  /// Of an array of the shape (nalm) or (fields, nalm).
  static Coefficients of(Array array) {
    const int lmax = alm_lmax(array.shape.back());
    const auto fields = static_cast<int>(array.complex.size() / alm_size(lmax));
    return {std::move(array.complex), fields, lmax, lmax};
  }

  /// Turns the fields into `target`, if they state another frame.
  void rotate_into(std::optional<Frame> target, const Execution& execution) {
    if (!frame || !target) return;
    rotate_alm(std::array{field(0), field(1), field(2)}, *frame, *target, 1e-11, execution);
    frame = target;
  }

  /// Empty past the last field.
  AlmRef field(int number) {
    return number < fields ? AlmRef(&values[number * alm_size(lmax)], lmax) : AlmRef();
  }
};

}  // namespace spinlens::inputs
