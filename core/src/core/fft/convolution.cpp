#include "core/fft/convolution.hpp"

#include <algorithm>
#include <limits>

#include "core/fft/products.hpp"

namespace spinlens {

// Once an array outgrows the L1 cache, FFTW's estimated plans for lengths with a factor 3 or with
// many factors 2 take up to twice as long for each point as these do.
int Convolution::quick_length(int minimum) {
  constexpr int kFitsCache = 2048;
  if (minimum <= kFitsCache) return fast_fft_length(minimum);
  int best = std::numeric_limits<int>::max();
  for (int length : {25, 35, 125, 175}) {
    while (length < minimum) length *= 2;
    best = std::min(best, length);
  }
  return best;
}

Convolution::Convolution(int length, const std::function<Complex(int)>& kernel)
    : forward_(length, Fft::Kind::forward),
      backward_(length, Fft::Kind::backward),
      spectrum_(length) {
  Buffer<Complex> values(length);
  for (int i = 0; i < length; ++i) values[i] = kernel(i) / static_cast<double>(length);
  forward_(values.data(), spectrum_.data());
}

void Convolution::operator()(Complex* values, Complex* scratch) const {
  forward_(values, scratch);
  multiply(spectrum_, scratch, scratch);
  backward_(scratch, values);
}

}  // namespace spinlens
