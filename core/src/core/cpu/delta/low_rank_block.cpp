#include "core/cpu/delta/low_rank_block.hpp"

#include <algorithm>
#include <cstring>
#include <numbers>
#include <random>
#include <utility>

namespace spinlens {

void BlockFactors::narrow(float* out) const {
  for (const Factor<double>& side : {degrees, ks}) {
    delta_kernels().narrow(side.vectors, 1, rank * kFactorStride, kLeastFloatElement, out, 0);
    out += rank * kFactorStride;
  }
}

CopiedFactors::CopiedFactors(const BlockFactors& factors, bool as_floats) : BlockFactors(factors) {
  if (as_floats) {
    floats_.reset(2 * rank * kFactorStride);
    narrow(floats_.data());
    floats = floats_.data();
    degrees.vectors = ks.vectors = nullptr;
    return;
  }
  vectors_.reset(2 * rank * kFactorStride);
  double* next = vectors_.data();
  for (Factor<double>* side : {&degrees, &ks}) {
    next = std::copy_n(std::exchange(side->vectors, next), rank * kFactorStride, next);
  }
}

LowRankBlock::LowRankBlock()
    : kernels_(delta_kernels()),
      block_(kSize),
      by_degree_(kSize),
      by_k_(kSize),
      probes_(kLongestSide * kProbes),
      sketch_(kProbes * kFactorStride),
      squares_(kLongestSide) {
  // The standard fixes this generator's numbers, but not those of its distributions.
  std::mt19937 generator;
  for (double& value : probes_) {
    value = std::numbers::sqrt3 * (0x1p-31 * static_cast<double>(generator()) - 1);
  }
}

// The sketch sees the whole block. So it shows both where the most is left, and how much.
BlockFactors LowRankBlock::compress(int degrees, int ks, double tolerance) {
  degrees_ = degrees;
  ks_ = ks;
  for (int k = 0; k < ks; k += kTileLanes) {
    kernels_.sketch_tile(degrees, probes_.data(), element(0, k), &sketch_[k]);
  }
  // With nothing to eliminate yet, this only measures the sketch.
  std::fill_n(by_k_.data(), ks, 0.0);
  double left = kernels_.eliminate(by_k_.data(), 0, ks, sketch_.data(), squares_.data());
  for (rank_ = 0; rank_ < std::min(degrees, ks) && left > kProbes * tolerance * tolerance;
       ++rank_) {
    const int k = kernels_.find_peak(squares_.data(), ks);
    if (!add_cross(k)) break;
    left =
        kernels_.eliminate(&by_k_[rank_ * kFactorStride], k, ks, sketch_.data(), squares_.data());
  }
  return {rank_, {by_degree_.data(), degrees}, {by_k_.data(), ks}};
}

// The next term equals what is left at this k, and at the degree where that is largest. There is
// none if the sketch has shown nothing but its own rounding.
bool LowRankBlock::add_cross(int k) {
  double* by_degree = &by_degree_[rank_ * kFactorStride];
  const int padded = whole_tiles(degrees_);
  const double* column = element(0, k);
  for (std::ptrdiff_t i = 0; i < degrees_; ++i) by_degree[i] = column[i * kTileLanes];
  std::fill(by_degree + degrees_, by_degree + padded, 0.0);
  kernels_.subtract_vectors(rank_, by_degree_.data(), &by_k_[k], padded, 1, by_degree);
  const int pivot = kernels_.find_peak(by_degree, padded);
  if (by_degree[pivot] == 0) return false;

  double* by_k = &by_k_[rank_ * kFactorStride];
  for (int i = 0; i < ks_; i += kTileLanes) {
    std::memcpy(by_k + i, element(pivot, i), kTileLanes * sizeof(double));
  }
  kernels_.subtract_vectors(rank_, by_k_.data(), &by_degree_[pivot], ks_, 1 / by_degree[pivot],
                            by_k);
  return true;
}

}  // namespace spinlens
