#pragma once

#include <map>
#include <span>
#include <vector>

#include "core/cpu/fft/fft.hpp"
#include "core/cpu/nufft/stencil_kernels.hpp"
#include "core/plan/row_plan.hpp"

namespace spinlens {

/// The distance between rows. It is an odd number of cache lines, so that the rows under one
/// stencil do not compete for a set of the cache.
constexpr std::ptrdiff_t row_stride(int length, int per_line = 8) {
  return per_line * (((length + 2 * kRowMargin + per_line - 1) / per_line) | 1);
}

/// Goes between the coefficients, m >= 0, and the values of real maps along a ring.
/// A worker owns one.
class RingTransform {
 public:
  RingTransform(const Stencil& stencil, const RowSizes& sizes);

  /// Makes an oversampled row, margins included, for a stencil to interpolate.
  void oversample(std::span<const Complex> coefficients, const RowSize& size, double* row);
  void oversample(std::span<const Complex> coefficients, const RowSize& size, float* row);
  /// The transpose, which adds to the coefficients and spoils the row.
  void add_oversampled(const float* row, const RowSize& size, std::span<Complex> coefficients);
  void add_oversampled(double* row, const RowSize& size, std::span<Complex> coefficients);

  /// The values at the ring's pixels. coefficients: (component, m). values: (component, pixel).
  void synthesize(const Ring& ring, bool by_fft, View2<const Complex> coefficients,
                  View2<double> values);
  /// The transpose: the sum over the ring's pixels of their value times exp(-i m phi).
  void adjoint(const Ring& ring, bool by_fft, View2<const double> values,
               View2<Complex> coefficients);

 private:
  const Fft& plan(int length, Fft::Kind kind);
  /// The stencil's, for as many of these orders as the size serves.
  std::span<const double> correction(const RowSize& size, std::size_t orders);
  void reserve(int length, int rows);
  /// A window of one oversampled row, which serves these orders.
  RowWindow row_window(const RowSize& size, int components);
  /// exp(i m phi0)
  const Complex* phases(double phi0, int orders);
  void fold(const Ring& ring, std::span<const Complex> all);
  void unfold(const Ring& ring, std::span<Complex> coefficients);

  const Stencil& stencil_;
  const RowSizes& sizes_;
  const StencilKernels& kernels_;
  std::map<std::pair<int, Fft::Kind>, Fft> plans_;
  std::map<int, std::vector<double>> corrections_;  // By length
  Buffer<Complex> spectrum_;
  Buffer<double> rows_;
  void* first_row_ = nullptr;
  std::vector<Complex> phases_, turned_;
  double phases_phi0_ = 0;
};

}  // namespace spinlens
