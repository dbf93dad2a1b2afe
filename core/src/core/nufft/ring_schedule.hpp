#pragma once

#include <functional>
#include <span>
#include <vector>

#include <spinlens/core/buffer.hpp>
#include <spinlens/core/execution.hpp>

#include "core/grids/rings.hpp"

namespace spinlens {

/// Consecutive rings that are worked on together.
struct RingBatch {
  /// The place of the first in RingSchedule::rings.
  int first = 0;
  std::span<const Ring> rings;
  /// Whether they have a length that is worth an FFT plan. HEALPix's caps, where each length
  /// occurs twice, are interpolated.
  bool by_fft = false;

  [[nodiscard]] std::size_t pixels() const;
};

/// Receives the values of one ring, an array for each component, and may overwrite them.
/// Called by many workers at once.
using RingSink =
    std::function<void(int index, const Ring& ring, std::span<double* const> values, int worker)>;

/// The positions at which fields are wanted, cut into pieces that do not depend on the threads.
class RingSchedule {
 public:
  /// A grid of Points must outlive this.
  RingSchedule(const Grid& grid, int lmax);
  RingSchedule(std::vector<Ring> rings, int lmax);
  RingSchedule(const RingSchedule&) = delete;
  RingSchedule& operator=(const RingSchedule&) = delete;

  /// Null for a grid of rings.
  [[nodiscard]] const Points* points() const { return points_; }
  /// For points these are runs of them, with only `first` and `count` set.
  [[nodiscard]] std::span<const Ring> rings() const { return rings_; }

  /// As RingBatch has it.
  [[nodiscard]] bool by_fft(int ring) const { return by_fft_[ring]; }

  /// Visits every batch. A worker gets stretches of neighbours, from north to south.
  void for_each_batch(const Execution& execution,
                      const std::function<void(const RingBatch&, int worker)>& visit) const;

 private:
  void make_batches(int lmax);

  const Points* points_ = nullptr;
  std::vector<Ring> rings_;
  std::vector<bool> by_fft_;
  std::vector<RingBatch> batches_;
};

/// Arrays of one length for some components, which keep their memory as that length changes.
class ComponentArrays {
 public:
  /// The contents are lost. Each array has slack behind it for a strip of points.
  std::span<double* const> reset(int components, std::size_t length);
  /// The same arrays from an offset on.
  std::span<double* const> from(std::size_t offset);
  /// Hands each ring of a batch, which the arrays hold one after another, to the sink.
  void deliver(const RingBatch& batch, const RingSink& sink, int worker);

 private:
  Buffer<double> values_;
  std::vector<double*> starts_, shifted_;
};

}  // namespace spinlens
