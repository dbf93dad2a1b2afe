#include "core/cpu/fft/any_fft.hpp"

#include <algorithm>

#include "core/base/complex.hpp"
#include "core/base/products.hpp"

namespace spinlens {
namespace {

// FFTW has unrolled code for the primes up to 13, and beats the chirp with one more up to about 30.
bool suits_fftw(int length) {
  constexpr int kShort = 64;
  constexpr int kLargestRemainder = 30;
  if (length <= kShort) return true;
  for (const int prime : {2, 3, 5, 7, 11, 13}) {
    while (length % prime == 0) length /= prime;
  }
  return length <= kLargestRemainder;
}

}  // namespace

AnyFft::Scratch::Scratch(const AnyFft& fft)
    : values_(fft.direct_ ? 0 : fft.halves_.front().convolution.length() + 1),
      spectrum_(values_.size()) {}

AnyFft::AnyFft(int length, Fft::Kind kind) : length_(length) {
  if (suits_fftw(length)) {
    direct_.emplace(length, kind);
    return;
  }
  // From 2 j k = j^2 + k^2 - (k - j)^2: out_k = c_k sum_j conj(c_(k - j)) c_j in_j.
  // The chirp is even, so its two ends may share a place in the convolution.
  const int padded = quick_complex_length(length - 1);
  const std::int64_t sign = kind == Fft::Kind::forward ? -1 : 1;
  std::vector<Complex> chirp(padded + 1);
  for (int j = 0; j < length; ++j) chirp[j] = root_of_unity(sign * j * j, 2 * length);

  for (const bool odd : {false, true}) {
    std::vector<Complex> twiddle(padded + 1, 1.0);
    for (int j = 0; odd && j <= padded; ++j) twiddle[j] = root_of_unity(-j, 2 * padded);
    const auto kernel = [&](int j) {
      return 0.5 * twiddle[j] * std::conj(chirp[j] + (odd ? -1.0 : 1.0) * chirp[padded - j]);
    };
    Half half{Buffer<Complex>(length), Buffer<Complex>(length), Convolution(padded, kernel)};
    for (int j = 0; j < length; ++j) {
      half.before[j] = chirp[j] * twiddle[j];
      half.after[j] = chirp[j] * std::conj(twiddle[j]);
    }
    halves_.push_back(std::move(half));
  }
}

void AnyFft::operator()(const Complex* in, Complex* out, Scratch& scratch) const {
  if (direct_) {
    (*direct_)(in, out);
    return;
  }
  Complex* values = scratch.values_.data();
  for (const Half& half : halves_) {
    multiply(half.before, in, values);
    std::fill(values + length_, scratch.values_.end(), Complex{});
    Complex& wrapped = values[half.convolution.length()];
    values[0] += wrapped;
    half.convolution(values, scratch.spectrum_.data());
    wrapped = values[0];
    (&half == &halves_.front() ? multiply : multiply_add)(half.after, values, out);
  }
}

}  // namespace spinlens
