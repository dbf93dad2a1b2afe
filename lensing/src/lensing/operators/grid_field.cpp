#include "lensing/operators/grid_field.hpp"

#include <algorithm>

namespace spinlens {
namespace {

void copy_rows(View2<const double> from, View2<double> to) {
  for (int c = 0; c < from.rows(); ++c) std::copy(from[c].begin(), from[c].end(), to[c].begin());
}

// The arcs of a masked grid may hold more than its maps do.
std::int64_t streamed_pixels(const RingSchedule& schedule) {
  const auto batches = schedule.batches();
  return batches.empty() ? 0 : batches.back().offset + batches.back().pixels;
}

}  // namespace

GridField::GridField(const RingSchedule& schedule, int components, const Sampler& sampler,
                     std::size_t table_bytes, const BatchStep& inspect, const Execution& execution)
    : bytes_(components * streamed_pixels(schedule) * sizeof(double)) {
  std::vector<BatchStep> steps{sampler(execution), inspect};
  // Points cost far more to evaluate than rings, and their own angles take as much memory.
  if (schedule.rings().empty() || bytes_ <= 2 * table_bytes) {
    memory_.reset(bytes_ / sizeof(double));
    values_ = {memory_, components};
    steps.emplace_back([this](const RingBatch& batch, View2<double> values, int) {
      copy_rows(values, values_.columns(batch.offset, batch.pixels));
    });
  } else {
    sampler_ = sampler;
    bytes_ = table_bytes;
  }
  schedule.stream(components, chain(std::move(steps)), execution);
}

BatchStep GridField::reader(const Execution& execution) const {
  if (sampler_) return sampler_(execution);
  return [this](const RingBatch& batch, View2<double> values, int) {
    copy_rows(values_.columns(batch.offset, batch.pixels), values);
  };
}

}  // namespace spinlens
