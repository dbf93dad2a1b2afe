#include "core/delta/low_rank_block.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <random>

namespace spinlens {

LowRankBlock::LowRankBlock()
    : kernels_(delta_kernels()),
      block_(kSize),
      by_degree_(kSize),
      by_k_(kSize),
      probes_(kLongestSide * kProbes),
      sketch_(kProbes * kLongestSide) {
  // The standard fixes this generator's numbers, but not those of its distributions.
  std::mt19937 generator;
  for (double& value : probes_) {
    value = std::numbers::sqrt3 * (0x1p-31 * static_cast<double>(generator()) - 1);
  }
}

// The sketch sees the whole block. So it shows both where the most is left, and how much.
void LowRankBlock::compress(int degrees, int ks, double tolerance) {
  degrees_ = degrees;
  ks_ = ks;
  std::fill_n(sketch_.data(), kProbes * ks, 0.0);
  kernels_.subtract_from_sketch(degrees, block_.data(), probes_.data(), ks, sketch_.data());
  for (rank_ = 0; rank_ < std::min(degrees, ks); ++rank_) {
    const Peak peak = kernels_.find_peak(sketch_.data(), kProbes * ks);
    if (peak.sum_of_squares <= kProbes * tolerance * tolerance) break;
    if (!add_cross(peak.index % ks)) break;
  }
}

// The next term equals what is left at this k, and at the degree where that is largest. There is
// none if the sketch has shown nothing but its own rounding.
bool LowRankBlock::add_cross(int k) {
  double* by_degree = &by_degree_[rank_ * kStride];
  const int padded = whole_tiles(degrees_);
  for (int i = 0; i < degrees_; ++i) by_degree[i] = block_[i * kStride + k];
  std::fill(by_degree + degrees_, by_degree + padded, 0.0);
  kernels_.subtract_vectors(rank_, by_degree_.data(), &by_k_[k], padded, by_degree);
  const int pivot = kernels_.find_peak(by_degree, padded).index;
  if (by_degree[pivot] == 0) return false;

  double* by_k = &by_k_[rank_ * kStride];
  std::copy_n(&block_[pivot * kStride], ks_, by_k);
  kernels_.subtract_vectors(rank_, by_k_.data(), &by_degree_[pivot], ks_, by_k);
  const double scale = 1 / by_degree[pivot];
  for (int i = 0; i < ks_; ++i) by_k[i] *= scale;

  std::array<double, kProbes> at_k{};
  for (int probe = 0; probe < kProbes; ++probe) at_k[probe] = sketch_[probe * ks_ + k];
  kernels_.subtract_from_sketch(1, by_k, at_k.data(), ks_, sketch_.data());
  return true;
}

void LowRankBlock::multiply(Direction direction, const Panels& by_degree,
                            const Panels& by_k) const {
  const Factor degrees{by_degree_.data(), degrees_};
  const Factor ks{by_k_.data(), ks_};
  if (direction == Direction::forward) {
    kernels_.multiply_factors(rank_, degrees, ks, by_degree, by_k);
  } else {
    kernels_.multiply_factors(rank_, ks, degrees, by_k, by_degree);
  }
}

}  // namespace spinlens
