#pragma once

#include <vector>

#include <spinlens/core/buffer.hpp>

#include "core/cpu/delta/delta_kernels.hpp"

namespace spinlens {

/// A block of the shared matrix as a short sum of terms, each a vector by k times a vector by
/// degree.
struct BlockFactors {
  int rank;
  Factor<double> degrees, ks;
  /// If given, the vectors of both sides as floats, one after the other, and there are no doubles.
  const float* floats = nullptr;

  /// Writes those floats.
  void narrow(float* out) const;
};

/// Smaller elements of a matrix become zero as floats, since their products would be subnormal,
/// which is slow. The matrix is of order 1 / sqrt(lmax).
inline constexpr double kLeastFloatElement = 1e-14;

/// Factors in memory of their own.
class CopiedFactors : public BlockFactors {
 public:
  CopiedFactors(const BlockFactors& factors, bool as_floats);

 private:
  Buffer<double> vectors_;
  Buffer<float> floats_;
};

/// Finds the factors of a block by a cross approximation, which is Gaussian elimination that stops
/// early and works out only the rows and columns of its pivots. A worker owns one.
class LowRankBlock {
 public:
  /// The numbers in the block, and at most in each factor.
  static constexpr std::size_t kSize = kLongestSide * kFactorStride;

  LowRankBlock();

  /// Where the caller writes the block, as (tile of k, degree, kTileLanes).
  double* tiles() { return block_.data(); }

  /// Finds terms until what is left has a Frobenius norm of about `tolerance`. Neither side is
  /// above kLongestSide, and `ks` is a multiple of kTileLanes. The factors last until the next
  /// call.
  BlockFactors compress(int degrees, int ks, double tolerance);

 private:
  [[nodiscard]] const double* element(int degree, int k) const {
    return &block_[(k / kTileLanes * degrees_ + degree) * kTileLanes + k % kTileLanes];
  }
  bool add_cross(int k);

  const DeltaKernels& kernels_;
  int degrees_ = 0;
  int ks_ = 0;
  int rank_ = 0;
  Buffer<double> block_;
  Buffer<double> by_degree_, by_k_;  // The two factors
  std::vector<double> probes_;       // (degree, probe): fixed random numbers of unit variance
  Buffer<double> sketch_;            // (probe, k): what is left of the block, times each probe
  Buffer<double> squares_;           // By k: the sum of the sketch's squares
};

}  // namespace spinlens
