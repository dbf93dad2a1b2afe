#include "core/cpu/delta/shared_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include <spinlens/core/alm.hpp>

namespace spinlens {
namespace {

// Below this band limit, too few blocks have a low rank to pay for finding it.
constexpr int kLeastCompressedLmax = 640;
// Below this, a block's tolerance would come near the rounding of its elements.
constexpr double kLeastCompressedEpsilon = 2e-12;

// The matrix may be off by a tenth of epsilon, and an error in G counts at most 2 pi times on the
// sphere. A block's error is only estimated. The worst of the 60,000 blocks at L = 8192 had 6.5
// times its tolerance, and such a block sets the norm of the whole error. This allows for 16.
constexpr double kBlockTolerancePerEpsilon = 0.1 / (2 * std::numbers::pi) / 16;

// The tail beyond the curve is cut where it has fallen to this share of epsilon. What is left out
// then has a norm of less than a hundredth of epsilon.
constexpr double kTailPerEpsilon = 0.05;

constexpr int kStripsPerBlock = kLongestSide / MatrixStrip::kRowsOfK;

// A block's rank is about its count of half waves, plus two for each digit of the tolerance. The
// highest rank that pays grows with the orders that share the cost of finding the factors. It is
// the same for any fields, as the bits are, so it is one at which a lone scalar loses nothing.
double most_half_waves(int orders, double tolerance) {
  const double highest_rank = 19 + orders / 2.0;
  return highest_rank + 2 * std::log10(tolerance);
}

int blocks_in(int rows) { return (rows + kLongestSide - 1) / kLongestSide; }

// How far the phase of the matrix turns from one degree to the next. It rises with k, from 0 to
// pi / 2 on the curve.
double phase_step(double k, double l, double m) {
  return std::atan2(k * m, l * std::sqrt(std::max(l * l - k * k - m * m, 0.0)));
}

}  // namespace

SharedMatrix::SharedMatrix(const DegreeRecursion& recursion, int lmax, int orders, double epsilon,
                           KeptFactors* kept)
    : terms_(recursion, lmax,
             is_compressed(lmax, epsilon) ? -std::log(kTailPerEpsilon * epsilon)
                                          : DegreeRecursion::kRoundingDecay),
      block_tolerance_(kBlockTolerancePerEpsilon * epsilon),
      kept_(kept) {
  if (is_compressed(lmax, epsilon)) {
    block_.emplace();
    most_half_waves_ = most_half_waves(orders, block_tolerance_);
  }
  for (int i = 0; i < (block_ ? kStripsPerBlock : 1); ++i) strips_.emplace_back(terms_);
}

bool SharedMatrix::is_compressed(int lmax, double epsilon) {
  return lmax >= kLeastCompressedLmax && epsilon >= kLeastCompressedEpsilon;
}

std::size_t SharedMatrix::memory(int lmax, std::size_t columns) {
  const std::size_t strip = 2 * columns * MatrixStrip::kRowsOfK * sizeof(Complex);
  if (lmax < kLeastCompressedLmax) return strip;
  // The factors of a block are used for about a quarter of their length.
  return kStripsPerBlock * strip + 3 * LowRankBlock::kSize / 2 * sizeof(double);
}

bool SharedMatrix::ends_before(int k) const {
  return DegreeRecursion::first_significant_degree(k, terms_.order, terms_.decay) > terms_.lmax;
}

std::size_t SharedMatrix::factor_memory() const {
  std::size_t blocks = 0;
  for (int k0 = 0; !ends_before(k0); k0 += 2 * rows_of_k()) {
    for (const int k : {k0, k0 + 1}) blocks += blocks_in(end_row(k) - first_low_rank_row(k));
  }
  const double mean_rank = most_half_waves_ / 2 - 2 * std::log10(block_tolerance_);
  return blocks * std::lround(mean_rank) * 2 * kFactorStride * sizeof(double);
}

// With rising degree the matrix grows smoother. So it is dense at first, and then a row of blocks.
void SharedMatrix::multiply(Direction direction, int k0, PanelProducts& products) {
  const int end = end_row(k0);
  int row = first_low_rank_row(k0);
  for (int i = 0; i < std::ssize(strips_); ++i) {
    const int row_of_k = i * MatrixStrip::kRowsOfK;
    strips_[i].start(k0 + 2 * row_of_k, end, row_of_k);
    strips_[i].multiply(direction, row, products);
  }
  if (row == end) return;

  const auto apply = [&](const BlockFactors& factors) {
    products.multiply(direction, k0 % 2, row, factors);
    row += factors.degrees.length;
  };
  if (const auto* blocks = kept_ != nullptr ? kept_->find(terms_.order, k0) : nullptr) {
    std::for_each(blocks->begin(), blocks->end(), apply);
    return;
  }
  KeptFactors::Blocks found;
  while (row < end) {
    const BlockFactors factors = find_factors(row, end);
    if (kept_ != nullptr) found.emplace_back(factors, products.is_single(row));
    apply(factors);
  }
  if (kept_ != nullptr) kept_->keep(terms_.order, k0, std::move(found));
}

BlockFactors SharedMatrix::find_factors(int row, int end) {
  const int degrees = std::min(whole_tiles((end - row - 1) / blocks_in(end - row) + 1), end - row);
  for (int i = 0; i < kStripsPerBlock; ++i) {
    strips_[i].write(row, row + degrees, block_->tiles() + i * MatrixStrip::kRowsOfK * degrees);
  }
  return block_->compress(degrees, kLongestSide, block_tolerance_);
}

// Returns the end if no block pays before it.
int SharedMatrix::first_low_rank_row(int k0) const {
  const int end = end_row(k0);
  if (!block_) return end;
  const int k1 = k0 + 2 * kLongestSide;
  const int m = terms_.order;
  const int past_curve = static_cast<int>(std::sqrt(1.0 * k1 * k1 + 1.0 * m * m)) / 2 + 1;
  for (int row = whole_tiles(past_curve); row + kLongestSide / 2 <= end; row += kTileLanes) {
    const int l = 2 * row + kLongestSide / 2;
    const double half_waves =
        2 * kLongestSide * (phase_step(k1, l, m) - phase_step(k0, l, m)) / std::numbers::pi;
    if (half_waves <= most_half_waves_) return row;
  }
  return end;
}

}  // namespace spinlens
