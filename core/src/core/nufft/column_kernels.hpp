#pragma once

#include <array>
#include <span>

#include "core/nufft/ring_table.hpp"

namespace spinlens {

/// Lays factor (even + odd) around a circle of `length` values of k, for one FFT to serve both.
/// The columns hold k = 0 to factors.size() - 1, and the rest of the circle becomes zero.
void merge_columns(const Complex* even, const Complex* odd, std::span<const double> factors,
                   int length, Complex* circle);

/// The transforms of a line's two merged circles, each with its first value repeated at the end.
struct LineCircles {
  std::array<const Complex*, 2> values;
  int length;
  /// Whether the line's first order is an even column.
  bool first_is_even;
};

/// Parts the circles into their even and odd halves, doubled, and writes those to the table.
/// Row r takes cell r - margin.
void split_into_rows(const LineCircles& circles, int margin, int component, int first_order,
                     RingTable& table);

}  // namespace spinlens
