#pragma once

#include <cstdint>
#include <memory>

#include <spinlens/core/alm.hpp>

namespace spinlens {

/// A quick length above this one is a multiple of FftSplit::kFactor.
inline constexpr int kShortFft = 640;

/// The least even length of at least `minimum` with only small prime factors. It fixes grids, and
/// so must not change.
int fast_fft_length(int minimum);
/// The least even length of at least `minimum` that FFTW transforms quickly, for either kind.
int quick_complex_length(int minimum);
int quick_real_length(int minimum);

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

  static bool is_aligned(const double* values) {
    return reinterpret_cast<std::uintptr_t>(values) % 64 == 0;
  }

  [[nodiscard]] int length() const { return length_; }
  void operator()(const Complex* in, Complex* out) const;
  void operator()(Complex* in, double* out) const;
  void operator()(const double* in, Complex* out) const;

  struct Plan;

 private:
  int length_;
  std::shared_ptr<const Plan> plan_;
};

}  // namespace spinlens
