#pragma once

#include <array>

#include "core/plan/stencil.hpp"

namespace spinlens {

inline constexpr int kRingsAtOnce = 4;

/// The weights of some consecutive rows in each of 1 or kRingsAtOnce rings.
struct RingWeights {
  static constexpr int kMostRows = 2 * kMaxStencilWidth + 1;

  int rows;
  int rings;
  std::array<std::array<double, kRingsAtOnce>, kMostRows> weight;
};

/// The inner loops of interpolation in theta alone, where all orders of a ring share their weights.
struct RingKernels {
  /// Sets doubles [begin, end) of each ring to the sum over the rows of weight times row. Both are
  /// multiples of 8.
  void (*combine_rows)(const RingWeights& weights, const double* const* rows, int begin, int end,
                       double* const* rings);
  void (*combine_float_rows)(const RingWeights& weights, const float* const* rows, int begin,
                             int end, double* const* rings);
  /// The transpose, for one line: adds weight times the 8 values to consecutive cells of 8.
  void (*spread_line)(const double* values, const double* weights, int taps, double* cells);
};

const RingKernels& ring_kernels();

}  // namespace spinlens
