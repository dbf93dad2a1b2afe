#pragma once

#include <functional>

#include "core/cpu/fft/fft.hpp"

namespace spinlens {

/// The cyclic convolution with a fixed kernel, by FFTs. Threads may share one.
class Convolution {
 public:
  /// kernel(i) is asked for i in [0, length).
  Convolution(int length, const std::function<Complex(int)>& kernel);

  [[nodiscard]] int length() const { return forward_.length(); }
  /// Works in place. Both arrays hold length() values and are aligned as for an Fft.
  void operator()(Complex* values, Complex* scratch) const;

 private:
  Fft forward_;
  Fft backward_;
  Buffer<Complex> spectrum_;
};

}  // namespace spinlens
