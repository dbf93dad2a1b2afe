#pragma once

#include <optional>
#include <vector>

#include "core/cpu/fft/convolution.hpp"

namespace spinlens {

/// An unnormalized complex FFT that is quick at every length. Threads may share one.
/// FFTW is slow where the length has a large prime factor, as 2 L + 1 and 2 L + 2 usually do.
/// Those lengths go through Bluestein's chirp convolution instead.
class AnyFft {
 public:
  /// What one thread needs to run an AnyFft.
  class Scratch {
   public:
    explicit Scratch(const AnyFft& fft);

   private:
    friend AnyFft;
    Buffer<Complex> values_;
    Buffer<Complex> spectrum_;
  };

  /// kind: forward or backward.
  AnyFft(int length, Fft::Kind kind);

  [[nodiscard]] int length() const { return length_; }
  /// The arrays are distinct, and aligned as for an Fft.
  void operator()(const Complex* in, Complex* out, Scratch& scratch) const;

 private:
  /// The chirp convolution is twice the length, and padded with zeros. Its even and its odd
  /// frequencies are two convolutions of half that size, which fit the cache better.
  struct Half {
    Buffer<Complex> before;
    Buffer<Complex> after;
    Convolution convolution;
  };

  int length_;
  std::optional<Fft> direct_;
  std::vector<Half> halves_;
};

}  // namespace spinlens
