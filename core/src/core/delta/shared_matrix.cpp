#include "core/delta/shared_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include <spinlens/core/alm.hpp>

namespace spinlens {
namespace {

// Below this band limit, too few blocks have a low rank to pay for finding it.
constexpr int kLeastCompressedLmax = 1536;
// Below this, a block's tolerance would come near the rounding of its elements.
constexpr double kLeastCompressedEpsilon = 2e-12;

// The matrix may be off by a tenth of epsilon, and an error in G counts at most 2 pi times on the
// sphere. The errors of all blocks together have a norm of up to four tolerances, as measured by
// power iteration, and this allows for twice that.
constexpr double kBlockTolerancePerEpsilon = 0.1 / (2 * std::numbers::pi) / 8;

constexpr int kStripsPerProduct = 2;

// How far the phase of the matrix turns from one degree to the next. It rises with k, from 0 to
// pi / 2 on the curve.
double phase_step(double k, double l, double m) {
  return std::atan2(k * m, l * std::sqrt(std::max(l * l - k * k - m * m, 0.0)));
}

}  // namespace

struct SharedMatrix::BlockShape {
  int strips;
  int most_degrees;
  /// A square block of this height pays if it has no more half waves than this. Its rank is about
  /// 20 more.
  double most_half_waves;
};

SharedMatrix::SharedMatrix(const DegreeRecursion& recursion, int lmax, double epsilon)
    : terms_(recursion, lmax),
      block_tolerance_(kBlockTolerancePerEpsilon * epsilon),
      width_(delta_kernels().panel_width) {
  if (lmax >= kLeastCompressedLmax && epsilon >= kLeastCompressedEpsilon) block_.emplace();
  for (int i = 0; i < (block_ ? kStripsPerProduct : 1); ++i) strips_.emplace_back(terms_);
}

std::size_t SharedMatrix::memory(int lmax, std::size_t columns) {
  const std::size_t strip = 2 * columns * MatrixStrip::kRowsOfK * sizeof(Complex);
  if (lmax < kLeastCompressedLmax) return strip;
  // The factors of a block are used for less than a quarter of their length.
  return kStripsPerProduct * strip + 3 * LowRankBlock::kSize / 2 * sizeof(double);
}

bool SharedMatrix::ends_before(int k) const {
  return DegreeRecursion::first_significant_degree(k, terms_.order) > terms_.lmax;
}

// With rising degree the matrix grows smoother. So each strip is dense at first, then has blocks of
// its own, and at last shares larger ones with the other.
void SharedMatrix::multiply(Direction direction, int k0, const Panels& by_degree,
                            const Panels& by_k) {
  constexpr BlockShape kSmall{1, 144, 10};
  constexpr BlockShape kLarge{kStripsPerProduct, kLongestSide, 16};
  const int end = (terms_.lmax + 2 - k0 % 2) / 2;
  const int large = first_low_rank_row(kLarge, k0, end);
  for (int i = 0; i < std::ssize(strips_); ++i) {
    const int row_of_k = i * MatrixStrip::kRowsOfK;
    const int small = first_low_rank_row(kSmall, k0 + 2 * row_of_k, large);
    const Panels own = from_row(by_k, row_of_k, width_);
    strips_[i].start(k0 + 2 * row_of_k, end);
    strips_[i].multiply(direction, small, by_degree, own);
    multiply_blocks(direction, kSmall, i, small, large, by_degree, own);
  }
  multiply_blocks(direction, kLarge, 0, large, end, by_degree, by_k);
}

// Returns `end` if no block of this shape pays before it.
int SharedMatrix::first_low_rank_row(const BlockShape& shape, int k0, int end) const {
  if (!block_) return end;
  const int height = shape.strips * MatrixStrip::kRowsOfK;
  const int k1 = k0 + 2 * height;
  const int m = terms_.order;
  const int past_curve = static_cast<int>(std::sqrt(1.0 * k1 * k1 + 1.0 * m * m)) / 2 + 1;
  for (int row = whole_tiles(past_curve); row + 3 * height / 4 <= end; row += kTileLanes) {
    const int l = 2 * row + height / 2;
    const double half_waves =
        2 * height * (phase_step(k1, l, m) - phase_step(k0, l, m)) / std::numbers::pi;
    if (half_waves <= shape.most_half_waves) return row;
  }
  return end;
}

void SharedMatrix::multiply_blocks(Direction direction, const BlockShape& shape, int first_strip,
                                   int begin, int end, const Panels& by_degree,
                                   const Panels& by_k) {
  while (block_ && begin < end) {
    const int blocks = (end - begin - 1) / shape.most_degrees + 1;
    const int degrees = std::min(whole_tiles((end - begin - 1) / blocks + 1), end - begin);
    for (int i = 0; i < shape.strips; ++i) {
      strips_[first_strip + i].write(begin, begin + degrees,
                                     block_->rows() + i * MatrixStrip::kRowsOfK,
                                     LowRankBlock::kStride);
    }
    block_->compress(degrees, shape.strips * MatrixStrip::kRowsOfK, block_tolerance_);
    block_->multiply(direction, from_row(by_degree, begin, width_), by_k);
    begin += degrees;
  }
}

}  // namespace spinlens
