#pragma once

#include <functional>
#include <span>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/precision.hpp>

#include "core/base/direction.hpp"
#include "core/gpu/array.hpp"
#include "core/plan/ring_schedule.hpp"

namespace spinlens::gpu {

/// Values on the GPU, in the shape (component, pixel).
struct Values {
  Values(int components, Index pixels)
      : array(components * pixels), view(array.data(), components, pixels, pixels) {}

  Array<double> array;
  View2<double> view;
};

inline Rows rows_of(View2<double> values) { return {values.data(), values.stride()}; }

/// Neighbouring batches, which the GPU works on at once. All the views here lie in its memory, and
/// have a column for each of the slab's pixels.
class Slab {
 public:
  /// The host's part of the work follows `execution`, but reports no progress.
  Slab(std::span<const RingBatch> batches, const Execution& execution);

  [[nodiscard]] std::span<const RingBatch> batches() const { return batches_; }
  [[nodiscard]] const Execution& execution() const { return execution_; }
  /// The pixels of the schedule that come before it, and its own.
  [[nodiscard]] Index offset() const { return batches_.front().offset; }
  [[nodiscard]] Index pixels() const {
    return batches_.back().offset + batches_.back().pixels - offset();
  }

  /// visit(batch, its columns of `values`, worker), on all threads.
  void for_each_batch(View2<double> values, const BatchVisit& visit) const;

  /// Writes the two rows of Trace, or with steps its four.
  void trace(View2<double> steps, View2<double> origins) const;
  /// `ring_weights` has those of the whole schedule.
  void weigh(std::span<const double> ring_weights, View2<double> values) const;

  /// Between the values and a caller's maps that lie on the GPU.
  void load(const MapsIn& maps, View2<double> values) const;
  void store(View2<double> values, const MapsOut& maps) const;

 private:
  [[nodiscard]] RingList rings() const;
  template <class Real>
  void copy(View2<double> values, View2<Real> maps) const;

  std::span<const RingBatch> batches_;
  Execution execution_;
  mutable Array<RingPlace> rings_;
};

/// Visits the slabs of a schedule in order, and reports the progress.
void for_each_slab(const RingSchedule& pixels, const Execution& execution,
                   const std::function<void(const Slab&)>& visit);

/// As the CPU's `transport`, with the origins that Slab::trace wrote.
void transport(Direction direction, std::span<const int> spins, View2<double> origins,
               View2<double> values);

void upload(View2<const double> from, View2<double> to);
void download(View2<const double> from, View2<double> to);

template <class T>
bool is_resident(const AnyMaps<T>& maps) {
  return maps.visit([](const auto& own) { return is_on_gpu(own.data()); });
}

}  // namespace spinlens::gpu
