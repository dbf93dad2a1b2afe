#pragma once

#include <functional>
#include <vector>

#include "core/cpu/fft/butterflies.hpp"

namespace spinlens {

/// Reduces a long FFT to many short ones that lie side by side, which is FFTW's quickest case. Its
/// estimated plans for the whole take twice as long, and most builds of it have no AVX-512.
///
/// The values j, j + 8, j + 16, ... form one of kFftParts parts, so a run of eight neighbours holds
/// one value of each, and the parts are transformed together. Butterflies split them into eight
/// blocks, and each block further while it is in the cache. After the short FFTs, one more
/// butterfly joins the parts.
class FftSplit {
 public:
  /// It divides every length that can be split.
  static constexpr int kFactor = kFftParts * kButterflyRun;
  /// Below it, FFTW is as quick by itself.
  static constexpr int kLeastLength = 512;
  /// Whether the length can be split into short FFTs that FFTW has unrolled.
  static bool suits(int length);

  FftSplit(int length, bool forward);

  /// A block is a matrix of short_length rows and short_count columns, each of them a short FFT.
  [[nodiscard]] int short_length() const { return short_length_; }
  [[nodiscard]] int short_count() const { return length_ / kFftParts / short_length_; }

  /// short_ffts(a block) transforms its columns in place.
  void run(const Complex* in, Complex* out, const std::function<void(Complex*)>& short_ffts) const;

 private:
  int length_;
  bool forward_;
  int short_length_;
  std::vector<ButterflyStage> stages_;
  Buffer<Complex> join_twiddles_;
};

}  // namespace spinlens
