#pragma once

#include <algorithm>
#include <cstddef>
#include <string>

#include <spinlens/core/alm.hpp>

namespace spinlens::inputs {

/// The a_lm of one or three fields, as they came from a file.
struct Coefficients {
  Buffer<Complex> values;
  int fields = 0;
  /// Of `values`, which need not be the file's.
  int lmax = -1;
  /// The highest l that the file holds.
  int file_lmax = -1;
  /// What the file says, if anything.
  std::string unit;

  static Coefficients zeros(int fields, int lmax) {
    Coefficients made{Buffer<Complex>(fields * alm_size(lmax)), fields, lmax};
    std::fill(made.values.begin(), made.values.end(), Complex{});
    return made;
  }

  static std::size_t bytes(int fields, int lmax) {
    return sizeof(Complex) * fields * alm_size(lmax);
  }

  /// Empty past the last field.
  AlmRef field(int number) {
    return number < fields ? AlmRef(&values[number * alm_size(lmax)], lmax) : AlmRef();
  }
};

}  // namespace spinlens::inputs
