#include "core/engine/ray_bundle.hpp"

#include <algorithm>
#include <numbers>
#include <stdexcept>

namespace spinlens {
namespace {

constexpr std::int64_t whole_groups(std::int64_t rays) {
  return (rays + kBentTogether - 1) / kBentTogether * kBentTogether;
}

// Where a batch's two rows begin. Each batch has room to round its rows up to whole groups.
constexpr std::int64_t first_number(std::int64_t offset, std::int64_t index) {
  return 2 * (whole_groups(offset) + kBentTogether * index);
}

template <class Number>
View2<Number> rows_of_batch(Number* numbers, const RingBatch& batch) {
  const std::int64_t length = whole_groups(batch.pixels);
  return {numbers + first_number(batch.offset, batch.index), 2, length, length};
}

}  // namespace

RayBundle::RayBundle(const RingSchedule& pixels)
    : pixels_(pixels),
      size_(first_number(pixels.streamed_pixels(), std::ssize(pixels.batches()))),
      margins_(pixels.batches().size()) {}

void RayBundle::bend(const Tables& kicks, const Bend& bend, const Execution& execution) {
  const bool is_first = steps_.empty();
  if (is_first) {
    steps_.reset(size_);
    velocities_.reset(size_);
  }
  const auto move = [&](const RingBatch& batch, View2<double> values, int /*worker*/) {
    const RayStates own{rows_of_batch(steps_.data(), batch),
                        rows_of_batch(velocities_.data(), batch)};
    if (is_first) {
      std::fill_n(own.steps.data(), 2 * own.steps.columns(), 0.0);
      std::fill_n(own.velocities.data(), 2 * own.steps.columns(), 0.0);
    }
    const BentReach reach = bend_rays(bend, values, own);
    if (!(margins_[batch.index] + reach.way < std::numbers::pi)) {
      throw std::invalid_argument("the rays are deflected by 180 degrees or more");
    }
    margins_[batch.index] = reach.step;
  };
  // Rays that are still on their rings take FFTs, which are quicker than interpolation.
  for_each_batch(is_first ? kicks.at_pixels() : kicks.along(rays()), pixels_, move, execution);
}

Rays RayBundle::rays() const {
  const auto read = [this](const RingBatch& batch, View2<double> values) {
    const View2<const double> own = rows_of_batch(steps_.data(), batch);
    for (int c = 0; c < 2; ++c) std::copy_n(own[c].begin(), batch.pixels, values[c].begin());
  };
  return {{2, [read] { return read; }}, std::ranges::max(margins_), true, margins_};
}

}  // namespace spinlens
