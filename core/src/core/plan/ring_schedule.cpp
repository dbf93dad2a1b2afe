#include "core/plan/ring_schedule.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/cpu/nufft/stencil_kernels.hpp"

namespace spinlens {

std::vector<std::int64_t> RingBatch::places() const {
  std::vector<std::int64_t> all(members.begin(), members.end());
  for (const Ring& ring : rings) {
    const std::vector<std::int64_t> own = places_of(ring);
    all.insert(all.end(), own.begin(), own.end());
  }
  return all;
}

RingSchedule::RingSchedule(Geometry geometry, int lmax, Colatitudes within)
    : geometry_(std::move(geometry)) {
  if (const auto* points = geometry_.as<Points>()) {
    batch_points(*points, lmax);
  } else {
    batch_rings(lmax, within);
  }
  std::int64_t offset = 0;
  for (int i = 0; i < std::ssize(batches_); ++i) {
    batches_[i].index = i;
    batches_[i].offset = std::exchange(offset, offset + batches_[i].pixels);
  }
}

void RingSchedule::batch_rings(int lmax, Colatitudes within) {
  rings_ = rings_of(geometry_);
  if (within != Colatitudes()) {
    std::erase_if(rings_, [&](const Ring& ring) {
      return ring.theta < within.low || ring.theta > within.high;
    });
  }
  // A batch's rings should share most of their rows of the oversampled maps.
  const double widest = 25.0 / (lmax + 1);
  std::vector<double> periods;
  for (const Ring& ring : rings_) {
    if (!ring.is_further_arc) periods.push_back(ring.period);
  }
  std::ranges::stable_sort(periods);
  const auto is_common = [&](double period) {
    const auto first = std::ranges::lower_bound(periods, period);
    return periods.end() - first > 2 && first[2] == period;
  };
  for (int i = 0; i < std::ssize(rings_); ++i) {
    const Ring& ring = rings_[i];
    // A narrow patch of fine pixels is cheaper to interpolate than to cut from a whole turn.
    const bool by_fft = ring.period == std::round(ring.period) &&
                        ring.period <= 4.0 * std::max(ring.count, lmax + 1) &&
                        is_common(ring.period);
    if (batches_.empty() || batches_.back().rings.size() == kMostRings ||
        batches_.back().by_fft != by_fft || ring.theta - batches_.back().theta_low > widest) {
      batches_.push_back({.theta_low = ring.theta, .first_ring = i, .by_fft = by_fft});
    }
    RingBatch& batch = batches_.back();
    batch.rings = std::span(rings_).subspan(batch.first_ring, batch.rings.size() + 1);
    batch.theta_high = ring.theta;
    batch.pixels += ring.count;
  }
}

// The points are sorted into bands of colatitude, whose limits depend on the band limit alone.
void RingSchedule::batch_points(const Points& points, int lmax) {
  constexpr std::int64_t kMostPoints = 4096;
  const int bands = lmax / 8 + 1;
  const auto band_of = [&](double theta) {
    return std::min(static_cast<int>(theta / std::numbers::pi * bands), bands - 1);
  };
  std::vector<std::int64_t> starts(bands + 2);
  for (const double theta : points.theta) ++starts[band_of(theta) + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  order_.reset(points.theta.size());
  for (std::int64_t i = 0; i < std::ssize(order_); ++i) {
    order_[starts[band_of(points.theta[i]) + 1]++] = i;
  }
  for (int band = 0; band < bands; ++band) {
    for (std::int64_t first = starts[band]; first < starts[band + 1]; first += kMostPoints) {
      const std::int64_t count = std::min(kMostPoints, starts[band + 1] - first);
      batches_.push_back({.pixels = count,
                          .theta_low = std::numbers::pi * band / bands,
                          .theta_high = std::numbers::pi * (band + 1) / bands,
                          .points = &points,
                          .members = std::span(order_).subspan(first, count)});
    }
  }
}

std::size_t RingSchedule::memory() const {
  return rings_.size() * sizeof(Ring) + order_.size() * sizeof(std::int64_t) +
         batches_.size() * sizeof(RingBatch);
}

Colatitudes RingSchedule::colatitudes() const {
  if (batches_.empty()) return {};
  return {batches_.front().theta_low, batches_.back().theta_high};
}

View2<double> BatchValues::reset(int components, std::int64_t pixels) {
  const std::int64_t stride = (pixels / kStripPoints + 2) * kStripPoints + 8;
  if (std::ssize(values_) < components * stride) values_.reset(components * (stride + stride / 4));
  return {values_.data(), components, pixels, stride};
}

}  // namespace spinlens
