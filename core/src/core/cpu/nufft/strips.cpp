#include "core/cpu/nufft/strips.hpp"

#include <algorithm>
#include <cstring>
#include <utility>
#include <vector>

namespace spinlens {
namespace {

// The run that each ring of a full batch gives to a strip.
constexpr int kUsualRun = kStripPoints / RingSchedule::kMostRings;

// The runs are too many for the processor to follow, so those of a later strip are asked for.
constexpr int kAhead = 2 * kUsualRun;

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
    strip.places.clear();
    strip.places.append(first, count);
    visit(strip);
  }
}

// The kernels take this many pixels together.
constexpr int kTogether = 4;

int groups_of(const Ring& ring) { return (ring.count + kTogether - 1) / kTogether; }

// Cuts a ring into sectors of whole groups, as evenly as it can, and hands them out eastward.
class RingSectors {
 public:
  RingSectors(const Ring& ring, std::int64_t offset, int sectors)
      : ring_(ring), spacing_(ring.spacing()), offset_(offset), sectors_(sectors) {}

  // The last group of a ring may be short, and the next ring then overwrites the excess.
  void append_next(PixelStrip& strip) {
    // Copies, which the compiler knows that the stores cannot change.
    const double theta = ring_.theta, sin_theta = ring_.sin_theta, cos_theta = ring_.cos_theta;
    const double phi0 = ring_.phi0, spacing = spacing_;
    const int first = next_;
    std::ptrdiff_t p = strip.places.count();
    for (owed_ += groups_of(ring_); owed_ >= sectors_; owed_ -= sectors_) {
      const double j = next_;
      std::fill_n(&strip.theta[p], kTogether, theta);
      std::fill_n(&strip.sin_theta[p], kTogether, sin_theta);
      std::fill_n(&strip.cos_theta[p], kTogether, cos_theta);
      for (int k = 0; k < kTogether; ++k) strip.phi[p + k] = phi0 + spacing * (j + k);
      p += kTogether;
      next_ += kTogether;
    }
    strip.places.append(offset_ + first, std::max(std::min(next_, ring_.count) - first, 0));
  }

 private:
  Ring ring_;
  double spacing_;
  std::int64_t offset_;
  int sectors_;
  int next_ = 0;
  int owed_ = 0;
};

// Each strip takes one sector of every ring.
void visit_rings(const RingBatch& batch, const std::function<void(const PixelStrip&)>& visit) {
  const int groups_per_run = kStripPoints / kTogether / static_cast<int>(batch.rings.size());
  int sectors = 0;
  for (const Ring& ring : batch.rings) {
    sectors = std::max(sectors, (groups_of(ring) + groups_per_run - 1) / groups_per_run);
  }
  std::vector<RingSectors> rings;
  std::int64_t offset = 0;
  for (const Ring& ring : batch.rings) {
    rings.emplace_back(ring, std::exchange(offset, offset + ring.count), sectors);
  }

  PixelStrip strip{};
  strip.on_rings = true;
  for (int sector = 0; sector < sectors; ++sector) {
    strip.places.clear();
    for (RingSectors& ring : rings) ring.append_next(strip);
    visit(strip);
  }
}

}  // namespace

void StripPlaces::load(View2<const double> batch, View2<double> strip) const {
  for (std::int64_t c = 0; c < strip.rows(); ++c) {
    const double* from = batch[c].data();
    double* to = strip[c].data();
    for (int i = 0; i < run_count_; to += runs_[i++].count) {
      __builtin_prefetch(from + runs_[i].first + kAhead);
      copy_run(from + runs_[i].first, runs_[i].count, to);
    }
  }
}

void StripPlaces::store(View2<const double> strip, View2<double> batch) const {
  for (std::int64_t c = 0; c < strip.rows(); ++c) {
    const double* from = strip[c].data();
    double* to = batch[c].data();
    for (int i = 0; i < run_count_; from += runs_[i++].count) {
      __builtin_prefetch(to + runs_[i].first + kAhead, 1);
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
