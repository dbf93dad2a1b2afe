#pragma once

#include "core/cpu/nufft/sliding_rows.hpp"

namespace spinlens {

/// Evaluates OversampledTables, from a window of rows that slides south as it is asked to.
class Interpolator final : public Evaluator {
 public:
  /// Rows a little to the north stay, since the next interval may begin earlier.
  static constexpr int kKeptRows = 3;

  explicit Interpolator(const OversampledTables& tables);

  void sample(const RingBatch& batch, View2<double> values) override;
  void cover(double theta_low, double theta_high) override;
  void evaluate(const PointStrip& points, View2<double> values) override;

  [[nodiscard]] RowRange held_rows() const { return rows_.range(); }

 private:
  const OversampledTables& tables_;
  const StencilKernels& kernels_;
  RingTransform transform_;
  Buffer<Complex> coefficients_;  // (ring, component, m)
  Buffer<Complex> row_;
  SlidingRows rows_;
  const RowSize* size_ = nullptr;
};

}  // namespace spinlens
