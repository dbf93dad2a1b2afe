#pragma once

#include <cmath>
#include <functional>
#include <numbers>
#include <span>
#include <vector>

#include <spinlens/core/buffer.hpp>
#include <spinlens/core/rings.hpp>
#include <spinlens/core/view.hpp>

namespace spinlens {

/// An interval of colatitudes.
struct Colatitudes {
  double low = 0;
  double high = std::numbers::pi;

  [[nodiscard]] Colatitudes widened(double margin) const {
    return {std::fmax(low - margin, 0), std::fmin(high + margin, std::numbers::pi)};
  }
  bool operator==(const Colatitudes&) const = default;
};

/// Pixels at neighbouring colatitudes that are worked on together: a few rings, or some points.
struct RingBatch {
  /// Its place among the batches, and the number of pixels in those before it.
  int index = 0;
  std::int64_t offset = 0;
  std::int64_t pixels = 0;
  double theta_low = 0, theta_high = 0;

  /// Empty for points. `first_ring` is the place of the first in RingSchedule::rings.
  std::span<const Ring> rings;
  int first_ring = 0;
  /// Whether they have a length that is worth an FFT plan. HEALPix's caps, where each length
  /// occurs twice, are interpolated.
  bool by_fft = false;

  /// Null for rings.
  const Points* points = nullptr;
  /// The places of its pixels among the points.
  std::span<const std::int64_t> members;

  /// The place in a map of each pixel, or -1 for one that a mask leaves out.
  [[nodiscard]] std::vector<std::int64_t> places() const;

  /// visit(the ring's place in RingSchedule::rings, the ring, its columns of `values`)
  template <class T, class Visit>
  void for_each_ring(View2<T> values, const Visit& visit) const {
    std::int64_t at = 0;
    for (int i = 0; i < std::ssize(rings); at += rings[i++].count) {
      visit(first_ring + i, rings[i], values.columns(at, rings[i].count));
    }
  }
};

/// Takes the values of a batch, which have the shape (component, pixel), ring after ring. Many
/// workers call it at once.
using BatchVisit = std::function<void(const RingBatch& batch, View2<double> values, int worker)>;

/// The pixels of a grid from north to south, in batches that do not depend on the threads.
class RingSchedule {
 public:
  /// The batches suit fields of about this band limit. Rings outside the colatitudes are left out.
  RingSchedule(Geometry geometry, int lmax, Colatitudes within = {});
  RingSchedule(const RingSchedule&) = delete;
  RingSchedule& operator=(const RingSchedule&) = delete;

  [[nodiscard]] const Geometry& geometry() const { return geometry_; }
  /// Empty for points.
  [[nodiscard]] std::span<const Ring> rings() const { return rings_; }
  [[nodiscard]] std::span<const RingBatch> batches() const { return batches_; }

  /// The arcs of a masked grid may hold more than its maps do.
  [[nodiscard]] std::int64_t streamed_pixels() const {
    return batches_.empty() ? 0 : batches_.back().offset + batches_.back().pixels;
  }
  /// Those that the batches span.
  [[nodiscard]] Colatitudes colatitudes() const;

  [[nodiscard]] std::size_t memory() const;

  /// The most rings that a batch holds.
  static constexpr int kMostRings = 8;

 private:
  void batch_rings(int lmax, Colatitudes within);
  void batch_points(const Points& points, int lmax);

  Geometry geometry_;
  std::vector<Ring> rings_;
  Buffer<std::int64_t> order_;
  std::vector<RingBatch> batches_;
};

/// Room for the values of a batch, which keeps its memory from one batch to the next.
class BatchValues {
 public:
  /// The contents are lost. Each row can be read for a strip of points past its end.
  View2<double> reset(int components, std::int64_t pixels);

 private:
  Buffer<double> values_;
};

}  // namespace spinlens
