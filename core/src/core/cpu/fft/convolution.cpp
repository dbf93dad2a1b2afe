#include "core/cpu/fft/convolution.hpp"

#include "core/base/products.hpp"

namespace spinlens {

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
