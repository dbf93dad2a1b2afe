#pragma once

#include <cstdint>
#include <memory>

#include <spinlens/core/alm.hpp>

namespace spinlens {

/// The least even length of at least `minimum` that FFTW transforms quickly.
int fast_fft_length(int minimum);

/// An unnormalized transform between two distinct arrays, both aligned to 64 bytes.
/// Its bits are repeatable. Threads may share one. Plans are kept, so a second one is cheap.
class Fft {
 public:
  enum class Kind {
    forward,    ///< n complex to n complex, with exp(-i ...)
    backward,   ///< n complex to n complex, with exp(+i ...)
    to_real,    ///< n / 2 + 1 complex to n real, with exp(+i ...). Destroys its input
    from_real,  ///< n real to n / 2 + 1 complex, with exp(-i ...)
  };

  Fft(int length, Kind kind);

  [[nodiscard]] int length() const { return length_; }
  void operator()(const Complex* in, Complex* out) const;
  void operator()(Complex* in, double* out) const;
  void operator()(const double* in, Complex* out) const;

 private:
  int length_;
  std::shared_ptr<void> plan_;
};

}  // namespace spinlens
