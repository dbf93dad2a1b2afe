#include "core/nufft/strips.hpp"

#include <algorithm>
#include <cstring>

namespace spinlens {
namespace {

// The run that each ring of a full batch gives to a strip.
constexpr int kUsualRun = kStripPoints / RingSchedule::kMostRings;

// The usual length is copied without a call.
void copy_run(const double* from, int count, double* to) {
  if (count == kUsualRun) {
    std::memcpy(to, from, kUsualRun * sizeof(double));
  } else {
    std::copy_n(from, count, to);
  }
}

void visit_points(const RingBatch& batch, const std::function<void(const PixelStrip&)>& visit) {
  PixelStrip strip{};
  for (std::int64_t first = 0; first < batch.pixels; first += kStripPoints) {
    const auto count = static_cast<int>(std::min<std::int64_t>(kStripPoints, batch.pixels - first));
    for (int p = 0; p < count; ++p) {
      strip.theta[p] = batch.points->theta[batch.members[first + p]];
      strip.phi[p] = signed_longitude(batch.points->phi[batch.members[first + p]]);
    }
    strip.places = {};
    strip.places.append(first, count);
    visit(strip);
  }
}

// Each ring is cut into the same number of sectors, at multiples of the four pixels that the
// kernels take together.
void visit_rings(const RingBatch& batch, const std::function<void(const PixelStrip&)>& visit) {
  constexpr int kTogether = 4;
  const auto rings = static_cast<int>(batch.rings.size());
  const auto groups_of = [](const Ring& ring) { return (ring.count + kTogether - 1) / kTogether; };
  const int groups_per_run = kStripPoints / kTogether / rings;
  int sectors = 0;
  for (const Ring& ring : batch.rings) {
    sectors = std::max(sectors, (groups_of(ring) + groups_per_run - 1) / groups_per_run);
  }

  PixelStrip strip{};
  strip.on_rings = true;
  std::array<int, RingSchedule::kMostRings> next{};
  for (std::int64_t sector = 1; sector <= sectors; ++sector) {
    strip.places = {};
    std::int64_t offset = 0;
    for (int i = 0; i < rings; offset += batch.rings[i++].count) {
      const Ring ring = batch.rings[i];
      const int first = next[i];
      next[i] =
          std::min(static_cast<int>(sector * groups_of(ring) / sectors) * kTogether, ring.count);
      const double spacing = ring.spacing();
      // The last group of a ring may be short, and the next ring then overwrites the excess.
      for (int j = first, p = strip.places.count(); j < next[i]; j += kTogether, p += kTogether) {
        for (int k = 0; k < kTogether; ++k) {
          strip.theta[p + k] = ring.theta;
          strip.sin_theta[p + k] = ring.sin_theta;
          strip.cos_theta[p + k] = ring.cos_theta;
          strip.phi[p + k] = ring.phi0 + spacing * (j + k);
        }
      }
      strip.places.append(offset + first, next[i] - first);
    }
    visit(strip);
  }
}

}  // namespace

void StripPlaces::load(View2<const double> batch, View2<double> strip) const {
  for (std::int64_t c = 0; c < strip.rows(); ++c) {
    const double* from = batch[c].data();
    double* to = strip[c].data();
    for (int i = 0; i < run_count_; to += runs_[i++].count) {
      copy_run(from + runs_[i].first, runs_[i].count, to);
    }
  }
}

void StripPlaces::store(View2<const double> strip, View2<double> batch) const {
  for (std::int64_t c = 0; c < strip.rows(); ++c) {
    const double* from = strip[c].data();
    double* to = batch[c].data();
    for (int i = 0; i < run_count_; from += runs_[i++].count) {
      copy_run(from, runs_[i].count, to + runs_[i].first);
    }
  }
}

void for_each_strip(const RingBatch& batch, const std::function<void(const PixelStrip&)>& visit) {
  (batch.points != nullptr ? visit_points : visit_rings)(batch, visit);
}

void for_each_point_strip(const RingBatch& batch, View2<double> values,
                          const std::function<void(const PointStrip&, View2<double>)>& visit) {
  std::int64_t first = 0;
  visit_points(batch, [&](const PixelStrip& strip) {
    visit(strip, values.columns(first, strip.places.count()));
    first += strip.places.count();
  });
}

}  // namespace spinlens
