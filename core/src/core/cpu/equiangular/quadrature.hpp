#pragma once

#include <span>

#include "core/cpu/fft/convolution.hpp"

namespace spinlens {

/// The paper's exact quadrature in theta, as a convolution with the weights w. For a function
/// F = sum F_j exp(i j theta), |j| <= held, it gives
///
///     Y_k = scale * integral over [0, 2 pi] of F exp(-i k theta) |sin theta|,    |k| <= lmax.
///
/// If F has the symmetry of a column of the torus, 2 pi times the integral is J_k. Every j takes
/// part, not only those up to lmax: a map's power above lmax would otherwise leak into the result.
class Quadrature {
 public:
  struct Scratch {
    explicit Scratch(const Quadrature& quadrature)
        : values(quadrature.convolution_.length()), spectrum(values.size()) {}
    Buffer<Complex> values;
    Buffer<Complex> spectrum;
  };

  /// lmax <= held.
  Quadrature(int held, int lmax, double scale);

  /// Turns F into Y in place. Both are in an FFT's order, with negative indices at the end.
  void operator()(std::span<Complex> series, Scratch& scratch) const;

 private:
  int held_;
  int lmax_;
  Convolution convolution_;
};

}  // namespace spinlens
