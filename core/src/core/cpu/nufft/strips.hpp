#pragma once

#include <array>
#include <functional>

#include "core/cpu/nufft/stencil_kernels.hpp"
#include "core/plan/ring_schedule.hpp"

// The kernels take a batch in strips, which are small enough to stay in the first cache.
namespace spinlens {

/// The positions of up to kStripPoints points.
struct PointStrip {
  alignas(64) std::array<double, kStripPoints> theta, phi;
};

/// Where the pixels of a strip lie among those of their batch: in a few runs of neighbours.
class StripPlaces {
 public:
  [[nodiscard]] int count() const { return count_; }
  void clear() { run_count_ = count_ = 0; }
  void append(std::int64_t first, int count) {
    runs_[run_count_++] = {first, count};
    count_ += count;
  }

  /// Copies the strip's columns out of a batch's values, or back into them.
  void load(View2<const double> batch, View2<double> strip) const;
  void store(View2<const double> strip, View2<double> batch) const;

 private:
  struct Run {
    std::int64_t first;
    int count;
  };
  std::array<Run, RingSchedule::kMostRings> runs_;
  int run_count_ = 0;
  int count_ = 0;
};

/// Some pixels of a batch, and their positions.
struct PixelStrip : PointStrip {
  /// Set only for pixels that lie on rings.
  alignas(64) std::array<double, kStripPoints> sin_theta, cos_theta;
  bool on_rings = false;
  StripPlaces places;
};

/// Visits a batch in strips. Of rings, a strip holds a few neighbours from each, so that their
/// stencils share most of their cells, and the strips run eastward.
void for_each_strip(const RingBatch& batch, const std::function<void(const PixelStrip&)>& visit);

/// For a batch of points, whose strips lie in one piece: visit(positions, their columns of
/// `values`)
void for_each_point_strip(const RingBatch& batch, View2<double> values,
                          const std::function<void(const PointStrip&, View2<double>)>& visit);

}  // namespace spinlens
