#pragma once

#include <functional>
#include <span>

#include "core/cpu/nufft/sliding_rows.hpp"

namespace spinlens {

/// The transpose of an Interpolator: it spreads values onto a window of oversampled rows, and adds
/// each finished row to the tables if it owns that row.
class Spreader {
 public:
  explicit Spreader(OversampledTables& tables);

  /// values: (component, point)
  void add(const PointStrip& points, View2<const double> values);

  // For spread_batches:
  void begin(RowRange owned);
  /// No later batch reaches a row before `finished`.
  void cover(RowRange wanted, int finished);
  void finish();

 private:
  void flush_before(int end);

  OversampledTables& tables_;
  const StencilKernels& kernels_;
  RingTransform transform_;
  Buffer<Complex> row_;
  SlidingRows rows_;
  const RowSize* size_ = nullptr;
  RowRange owned_{};
  int cleared_ = 0;  // The owned rows of the tables before this one are initialized
};

/// Fills the tables with all that `visit` adds for each batch, at points that lie within the
/// batch's margin of its colatitudes. `margins` is empty where all are zero.
///
/// Each band of rows has one owner, which visits every batch that reaches it, in order. So some
/// batches are visited more than once, and the bits do not depend on the threads.
void spread_batches(OversampledTables& tables, const RingSchedule& schedule,
                    std::span<const double> margins,
                    const std::function<void(const RingBatch&, Spreader&, int worker)>& visit,
                    const Execution& execution);

}  // namespace spinlens
