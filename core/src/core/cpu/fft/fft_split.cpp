#include "core/cpu/fft/fft_split.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "core/base/complex.hpp"

namespace spinlens {
namespace {

// The length of the short FFTs, or 0 if no split gains. The stages within a block divide by the
// first of these divisors that fits: the fewest stages, and then the most work in them.
int short_length_for(int length) {
  constexpr std::array kDivisors{1, 8, 4, 2, 64, 32, 16, 512, 256, 128};
  constexpr std::array kUnrolledInFftw{4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 20, 25};
  if (length < FftSplit::kLeastLength) return 0;
  for (const int divisor : kDivisors) {
    for (const int each : kUnrolledInFftw) {
      if (FftSplit::kFactor * divisor * each == length) return each;
    }
  }
  return 0;
}

}  // namespace

bool FftSplit::suits(int length) { return short_length_for(length) > 0; }

// The stages are planned from the last to the first. `places` follows where the rows of a block,
// as the stage leaves them, lie in the transforms that remain.
FftSplit::FftSplit(int length, bool forward)
    : length_(length), forward_(forward), short_length_(short_length_for(length)) {
  std::vector<int> places(short_length_);
  std::iota(places.begin(), places.end(), 0);
  for (int runs = short_count() / kButterflyRun; runs > 0; runs /= stages_.front().radix) {
    const int radix = runs == 1 ? kFftParts : std::min(runs, 8);
    const auto rows = static_cast<int>(places.size());
    ButterflyStage stage{.radix = radix, .runs = std::max(runs / radix, 1)};
    std::vector<int> earlier;
    for (const int place : places) {
      for (int i = 0; i < radix; ++i) {
        earlier.push_back(place + i * rows);
        if (i > 0) stage.twiddles.push_back(root_of_unity(i * place, radix * rows));
      }
    }
    stage.places = std::exchange(places, std::move(earlier));
    stages_.insert(stages_.begin(), std::move(stage));
  }

  join_twiddles_.reset((kFftParts - 1) * (length / kFftParts));
  Complex* twiddle = join_twiddles_.data();
  for (int run = 0; run < length / kFftParts; run += kButterflyRun) {
    for (int part = 1; part < kFftParts; ++part) {
      for (int k = run; k < run + kButterflyRun; ++k) *twiddle++ = root_of_unity(part * k, length);
    }
  }
}

void FftSplit::run(const Complex* in, Complex* out,
                   const std::function<void(Complex*)>& short_ffts) const {
  const int block_size = length_ / kFftParts;
  split_into_blocks(forward_, stages_.front(), in, out);
  for (Complex* block = out; block < out + length_; block += block_size) {
    for (std::size_t i = 1; i < stages_.size(); ++i) split_block(forward_, stages_[i], block);
    short_ffts(block);
  }
  join_parts(forward_, join_twiddles_.data(), block_size, out);
}

}  // namespace spinlens
