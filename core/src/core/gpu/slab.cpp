#include "core/gpu/slab.hpp"

#include <spinlens/core/parallel.hpp>

#include "core/harmonics/alm_columns.hpp"

namespace spinlens::gpu {

Slab::Slab(std::span<const RingBatch> batches, const Execution& execution)
    : batches_(batches), execution_{execution.threads, execution.cancelled} {}

void Slab::for_each_batch(View2<double> values, const BatchVisit& visit) const {
  runtime().finish();
  parallel_for(std::ssize(batches_), execution_, [&](std::int64_t i, int worker) {
    visit(batches_[i], values.columns(batches_[i].offset - offset(), batches_[i].pixels), worker);
  });
}

RingList Slab::rings() const {
  if (rings_.bytes() == 0) {
    std::vector<RingPlace> places;
    Index first = 0;
    for (const RingBatch& batch : batches_) {
      for (const Ring& ring : batch.rings) {
        places.push_back(
            {first, ring.theta, ring.sin_theta, ring.cos_theta, ring.phi0, ring.spacing()});
        first += ring.count;
      }
    }
    rings_ = Array(places);
  }
  return {rings_.data(), static_cast<int>(rings_.bytes() / sizeof(RingPlace))};
}

void Slab::trace(View2<double> steps, View2<double> origins) const {
  if (batches_.front().points != nullptr) {
    for_each_batch(origins.rows(0, 2), [](const RingBatch& batch, View2<double> own, int) {
      std::vector<double> angles(2 * batch.pixels);
      for (Index p = 0; p < batch.pixels; ++p) {
        angles[p] = batch.points->theta[batch.members[p]];
        angles[batch.pixels + p] = signed_longitude(batch.points->phi[batch.members[p]]);
      }
      upload(View2<double>(angles, 2), own);
    });
    if (steps.data() == nullptr) return;
  }
  runtime().launch(Trace{rings(), rows_of(steps), rows_of(origins)}, pixels());
}

void Slab::weigh(std::span<const double> ring_weights, View2<double> values) const {
  const auto own = ring_weights.subspan(batches_.front().first_ring, rings().count);
  const Array weights(std::vector(own.begin(), own.end()));
  runtime().launch(WeighRings{rings(), weights.data(), rows_of(values)}, pixels(), values.rows());
}

template <class Real>
void Slab::copy(View2<double> values, View2<Real> maps) const {
  using Plain = std::remove_const_t<Real>;
  const auto first = batches_.front().rings, last = batches_.back().rings;
  const bool is_stretch = is_one_stretch({first.data(), last.data() + last.size()});
  const Array<Index> places(is_stretch ? 0 : pixels());
  if (!is_stretch) {
    for_each_batch(values, [&](const RingBatch& batch, View2<double>, int) {
      copy_to_gpu(places.data() + (batch.offset - offset()), batch.places().data(),
                  batch.pixels * sizeof(Index));
    });
  }
  for (int c = 0; c < values.rows(); ++c) {
    Plain* map = const_cast<Plain*>(maps[c].data()) + (is_stretch ? first.front().first : 0);
    if (std::is_same_v<Real, float>) check_fits_floats(largest_of(values[c].data(), pixels()));
    runtime().launch(CopyMap<Plain>{values[c].data(), map, places.data(), !std::is_const_v<Real>},
                     pixels());
  }
}

void Slab::load(const MapsIn& maps, View2<double> values) const {
  maps.visit([&](const auto& own) { copy(values, own); });
}

void Slab::store(View2<double> values, const MapsOut& maps) const {
  maps.visit([&](const auto& own) { copy(values, own); });
}

void for_each_slab(const RingSchedule& pixels, const Execution& execution,
                   const std::function<void(const Slab&)>& visit) {
  constexpr Index kMostPixels = Index{1} << 23;
  for (auto rest = pixels.batches(); !rest.empty();) {
    if (execution.cancelled && execution.cancelled()) throw Cancelled();
    std::size_t count = 1;
    while (count < rest.size() && rest[count].offset - rest.front().offset < kMostPixels) ++count;
    visit(Slab(rest.first(count), execution));
    rest = rest.subspan(count);
    if (execution.progress) {
      execution.progress(1 - static_cast<double>(rest.size()) /
                                 static_cast<double>(pixels.batches().size()));
    }
  }
  runtime().finish();
}

void transport(Direction direction, std::span<const int> spins, View2<double> origins,
               View2<double> values) {
  int c = 0;
  for (const int spin : spins) {
    if (spin > 0) {
      runtime().launch(Transport{rows_of(origins), rows_of(values.rows(c, 2)),
                                 direction == Direction::forward ? spin : -spin},
                       values.columns());
    }
    c += component_count(spin);
  }
}

void upload(View2<const double> from, View2<double> to) {
  for (int c = 0; c < to.rows(); ++c) copy_to_gpu(to[c].data(), from[c].data(), to[c].size_bytes());
}

void download(View2<const double> from, View2<double> to) {
  for (int c = 0; c < to.rows(); ++c) {
    copy_from_gpu(to[c].data(), from[c].data(), to[c].size_bytes());
  }
}

}  // namespace spinlens::gpu
