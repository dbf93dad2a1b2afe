#pragma once

#include <span>
#include <vector>

#include <spinlens/core/alm.hpp>

// The inner loops of an FftSplit, and those that prepare the input of an FFT.
namespace spinlens {

/// A long FFT is joined from this many parts, each of every kFftParts-th value.
inline constexpr int kFftParts = 8;
/// The butterflies take this many neighbouring complex numbers at once.
inline constexpr int kButterflyRun = 8;

/// Butterflies that split each of some transforms into `radix` shorter ones.
struct ButterflyStage {
  /// 2, 4 or 8.
  int radix;
  /// Each row of butterflies has this many runs side by side.
  int runs;
  /// For each row, its place in the shorter transforms, and the twiddle of each of them but the
  /// first.
  std::vector<int> places;
  std::vector<Complex> twiddles;
};

/// The first stage, of radix 8. Row r takes the run places[r] of each eighth of `in`, and makes the
/// run r of each eighth of `out`.
void split_into_blocks(bool forward, const ButterflyStage& stage, const Complex* in, Complex* out);
/// A later stage, in place. Each row takes `radix` consecutive stretches of stage.runs runs.
void split_block(bool forward, const ButterflyStage& stage, Complex* block);

/// Joins the parts into the whole FFT, in place. Their values at k = 8 b + i are run b of block i.
/// For each run of k, `twiddles` has a run of exp(2 pi i part k / (kFftParts block_size)) for each
/// part but the first.
void join_parts(bool forward, const Complex* twiddles, int block_size, Complex* values);

/// A real FFT of length 2 `half` is a complex one of its pairs of neighbours. Forward, this turns
/// that one's result into the real one's. Backward, it turns the real one's input into that one's.
/// `values` has room for half + 1, and `twiddles` has exp(i pi k / half) for k < half / 2.
void exchange_real_spectrum(bool forward, const Complex* twiddles, int half, Complex* values);

/// Sets upward[k] and downward[-k] to factors[k] (even[k] +- odd[k]). The factors are whole runs.
void mirror_apart(std::span<const double> factors, const Complex* even, const Complex* odd,
                  Complex* upward, Complex* downward);
/// The transpose.
void mirror_together(std::span<const double> factors, const Complex* upward,
                     const Complex* downward, Complex* even, Complex* odd);

}  // namespace spinlens
