#include "core/nufft/ring_schedule.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "core/base/parallel.hpp"
#include "core/nufft/stencil_kernels.hpp"

namespace spinlens {

std::size_t RingBatch::pixels() const {
  std::size_t total = 0;
  for (const Ring& ring : rings) total += ring.count;
  return total;
}

RingSchedule::RingSchedule(const Grid& grid, int lmax) : points_(std::get_if<Points>(&grid)) {
  if (points_ == nullptr) {
    rings_ = rings_of(grid);
  } else {
    constexpr std::int64_t kRun = 512;
    const std::int64_t total = pixel_count(grid);
    for (std::int64_t first = 0; first < total; first += kRun) {
      rings_.push_back({.count = static_cast<int>(std::min(kRun, total - first)), .first = first});
    }
  }
  make_batches(lmax);
}

RingSchedule::RingSchedule(std::vector<Ring> rings, int lmax) : rings_(std::move(rings)) {
  make_batches(lmax);
}

void RingSchedule::make_batches(int lmax) {
  // A batch's rings should share most of their rows of the oversampled maps.
  constexpr std::size_t kMostRings = 8;
  const double widest = 25.0 / (lmax + 1);
  std::map<int, int> rings_of_length;
  for (const Ring& ring : rings_) ++rings_of_length[ring.count];
  for (int i = 0; i < static_cast<int>(rings_.size()); ++i) {
    const bool by_fft = rings_of_length[rings_[i].count] > 2;
    by_fft_.push_back(by_fft);
    if (batches_.empty() || batches_.back().rings.size() == kMostRings ||
        batches_.back().by_fft != by_fft ||
        rings_[i].theta - batches_.back().rings[0].theta > widest) {
      batches_.push_back({i, {}, by_fft});
    }
    RingBatch& batch = batches_.back();
    batch.rings = std::span(rings_).subspan(batch.first, batch.rings.size() + 1);
  }
}

void RingSchedule::for_each_batch(const Execution& execution,
                                  const std::function<void(const RingBatch&, int)>& visit) const {
  // Each stretch begins by making the rows that its first batch needs, so there are few, and they
  // shrink towards the end so that the workers finish together.
  const std::size_t shares = 3 * static_cast<std::size_t>(worker_count(execution));
  std::vector<std::size_t> starts{0};
  while (starts.back() < batches_.size()) {
    const std::size_t left = batches_.size() - starts.back();
    const std::size_t least = std::max<std::size_t>(batches_.size() / (8 * shares), 1);
    starts.push_back(starts.back() + std::min(left, std::max(left / shares, least)));
  }
  parallel_for(std::ssize(starts) - 1, execution, [&](std::int64_t task, int worker) {
    for (std::size_t i = starts[task]; i < starts[task + 1]; ++i) {
      poll_cancellation();
      visit(batches_[i], worker);
    }
  });
}

std::span<double* const> ComponentArrays::reset(int components, std::size_t length) {
  const std::size_t stride = (length / kStripPoints + 2) * kStripPoints + 8;
  if (values_.size() < components * stride) values_.reset(components * (stride + stride / 4));
  starts_.resize(components);
  for (int c = 0; c < components; ++c) starts_[c] = &values_[c * stride];
  return starts_;
}

std::span<double* const> ComponentArrays::from(std::size_t offset) {
  shifted_ = starts_;
  for (double*& start : shifted_) start += offset;
  return shifted_;
}

void ComponentArrays::deliver(const RingBatch& batch, const RingSink& sink, int worker) {
  std::size_t offset = 0;
  int index = batch.first;
  for (const Ring& ring : batch.rings) {
    sink(index++, ring, from(offset), worker);
    offset += ring.count;
  }
}

}  // namespace spinlens
