#include "core/plan/ring_schedule.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/cpu/nufft/stencil_kernels.hpp"

namespace spinlens {
namespace {

BatchStep store_in(MapView<double> maps) {
  return [maps](const RingBatch& batch, View2<double> values, int) {
    for (int c = 0; c < maps.components(); ++c) {
      double* map = maps.start(c);
      for (std::size_t i = 0; i < batch.members.size(); ++i) {
        map[batch.members[i] * maps.parts] = values[c][i];
      }
      batch.for_each_ring(values, [&](int, const Ring& ring, View2<double> own) {
        store_ring(ring, own[c].data(), map, maps.parts);
      });
    }
  };
}

}  // namespace

BatchStep chain(std::vector<BatchStep> steps) {
  std::erase_if(steps, std::logical_not());
  return [steps = std::move(steps)](const RingBatch& batch, View2<double> values, int worker) {
    for (const BatchStep& step : steps) step(batch, values, worker);
  };
}

BatchStep load_from(MapView<const double> maps) {
  return [maps](const RingBatch& batch, View2<double> values, int) {
    for (int c = 0; c < maps.components(); ++c) {
      const double* map = maps.start(c);
      for (std::size_t i = 0; i < batch.members.size(); ++i) {
        values[c][i] = map[batch.members[i] * maps.parts];
      }
      batch.for_each_ring(values, [&](int, const Ring& ring, View2<double> own) {
        load_ring(ring, map, own[c].data(), maps.parts);
      });
    }
  };
}

BatchStep weigh(std::vector<double> ring_weights) {
  return
      [ring_weights = std::move(ring_weights)](const RingBatch& batch, View2<double> values, int) {
        batch.for_each_ring(values, [&](int index, const Ring&, View2<double> own) {
          const double weight = ring_weights[index];
          for (int c = 0; c < own.rows(); ++c) {
            for (double& value : own[c]) value *= weight;
          }
        });
      };
}

RingSchedule::RingSchedule(Geometry geometry, int lmax) : geometry_(std::move(geometry)) {
  if (const auto* points = grid_if<Points>(geometry_)) {
    batch_points(*points, lmax);
  } else {
    batch_rings(lmax);
  }
  std::int64_t offset = 0;
  for (int i = 0; i < std::ssize(batches_); ++i) {
    batches_[i].index = i;
    batches_[i].offset = std::exchange(offset, offset + batches_[i].pixels);
  }
}

void RingSchedule::batch_rings(int lmax) {
  rings_ = rings_of(geometry_);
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

void RingSchedule::stream(int components, const BatchStep& step, const Execution& execution) const {
  // A worker must make many rows before it starts at a new colatitude.
  PerWorker<BatchValues> values(execution);
  parallel_stretches(std::ssize(batches_), execution, [&](std::int64_t batch, int worker) {
    values.get(worker).filled(components, step, batches_[batch], worker);
  });
}

void RingSchedule::fill(MapView<double> maps, const BatchStep& step,
                        const Execution& execution) const {
  const BatchStep stored = chain({step, store_in(maps)});
  PerWorker<BatchValues> values(execution);
  parallel_stretches(std::ssize(batches_), execution, [&](std::int64_t index, int worker) {
    const RingBatch& batch = batches_[index];
    if (maps.parts == 1 && is_one_stretch(batch.rings)) {
      step(batch, maps.values.columns(batch.rings.front().first, batch.pixels), worker);
    } else {
      values.get(worker).filled(maps.components(), stored, batch, worker);
    }
  });
}

std::size_t RingSchedule::memory() const {
  return rings_.size() * sizeof(Ring) + order_.size() * sizeof(std::int64_t) +
         batches_.size() * sizeof(RingBatch);
}

std::size_t RingSchedule::stream_memory(int components, int workers, std::size_t step_bytes) const {
  std::size_t pixels = 0;
  for (const RingBatch& batch : batches_) pixels = std::max<std::size_t>(pixels, batch.pixels);
  // The FFTs of a ring take about four more rings' worth.
  const std::size_t values = components * pixels + 4 * pixels / kMostRings;
  return std::min<std::size_t>(workers, batches_.size()) * (values * sizeof(double) + step_bytes);
}

Colatitudes RingSchedule::colatitudes() const {
  if (batches_.empty()) return {};
  return {batches_.front().theta_low, batches_.back().theta_high};
}

double RingSchedule::widest_batch() const {
  double widest = 0;
  for (const RingBatch& batch : batches_) {
    widest = std::max(widest, batch.theta_high - batch.theta_low);
  }
  return widest;
}

View2<double> BatchValues::reset(int components, std::int64_t pixels) {
  const std::int64_t stride = (pixels / kStripPoints + 2) * kStripPoints + 8;
  if (std::ssize(values_) < components * stride) values_.reset(components * (stride + stride / 4));
  return {values_.data(), components, pixels, stride};
}

}  // namespace spinlens
