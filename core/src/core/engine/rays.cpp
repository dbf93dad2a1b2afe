#include "core/engine/rays.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <stdexcept>

namespace spinlens {
namespace {

// The origins are gathered strip after strip, which is the order that suits the interpolation.
class RayReader {
 public:
  // The numbers that it keeps for each pixel, beyond its streams.
  static constexpr int kNumbers = 8;

  RayReader(const MapStream& maps, std::vector<int> spins, const Rays& rays)
      : maps_(maps), steps_(rays.steps), spins_(std::move(spins)), transports_(rays.transports) {}

  void read(const RingBatch& batch, View2<double> values) {
    const View2<double> steps = steps_.read(batch);
    const View2<double> seen = maps_.read(trace(batch, steps));
    std::int64_t at = 0;
    for (const auto& [origins, places] : strips_) {
      const View2<double> strip = seen.columns(at, places.count());
      if (transports_) transport(Direction::forward, spins_, origins, strip);
      places.store(strip, values);
      at += places.count();
    }
    for (int c = 0; steps.rows() > 2 && c < values.rows(); ++c) {
      std::ranges::transform(values[c], steps[2], values[c].begin(), std::multiplies());
    }
  }

 private:
  // The origins of the batch's rays, as a batch of points.
  RingBatch trace(const RingBatch& batch, View2<const double> steps) {
    if (std::ssize(order_) < batch.pixels) {
      order_.resize(batch.pixels);
      std::iota(order_.begin(), order_.end(), 0);
    }
    points_.theta.clear();
    points_.phi.clear();
    strips_.clear();
    for_each_origin_strip(batch, steps, [&](const OriginStrip& origins, const StripPlaces& places) {
      strips_.emplace_back(origins, places);
      const int count = places.count();
      points_.theta.insert(points_.theta.end(), origins.theta.data(), origins.theta.data() + count);
      points_.phi.insert(points_.phi.end(), origins.phi.data(), origins.phi.data() + count);
    });
    const auto [low, high] = std::ranges::minmax(points_.theta);
    return {.index = batch.index,
            .offset = batch.offset,
            .pixels = batch.pixels,
            .theta_low = low,
            .theta_high = high,
            .points = &points_,
            .members = std::span(order_).first(batch.pixels)};
  }

  OpenStream maps_, steps_;
  std::vector<int> spins_;
  bool transports_;
  Points points_;
  std::vector<std::int64_t> order_;
  std::vector<std::pair<OriginStrip, StripPlaces>> strips_;
};

}  // namespace

MapStream seen_along(const MapStream& maps, const std::vector<int>& spins, const Rays& rays) {
  const auto open = [=] {
    return std::bind_front(&RayReader::read, std::make_shared<RayReader>(maps, spins, rays));
  };
  return {maps.components, open, [=](const BatchExtent& extent) {
            const BatchExtent origins{extent.pixels, extent.colatitudes + 2 * rays.reach, false};
            return OpenStream::memory(maps, origins) + OpenStream::memory(rays.steps, extent) +
                   RayReader::kNumbers * extent.pixels * sizeof(double);
          }};
}

Rays aberrated_rays(const Motion& motion) {
  const auto read = [motion](const RingBatch& batch, View2<double> values) {
    std::array<double, std::size_t{3} * kStripPoints> room;
    for_each_strip(batch, [&](const PixelStrip& pixels) {
      aberrate_strip(motion, pixels, {room, 3});
      pixels.places.store(View2<double>(room, 3), values);
    });
  };
  return {{3, [read] { return read; }}, std::atanh(motion.beta)};
}

MapStream origins_of(const Rays& rays) {
  const auto open = [rays] {
    return [steps = std::make_shared<OpenStream>(rays.steps)](const RingBatch& batch,
                                                              View2<double> values) {
      std::array<double, std::size_t{3} * kStripPoints> room;
      const View2<double> strip(room, 3);
      for_each_origin_strip(batch, steps->read(batch),
                            [&](const OriginStrip& origins, const StripPlaces& places) {
                              for (int p = 0; p < places.count(); ++p) {
                                strip[0][p] = origins.theta[p];
                                strip[1][p] = positive_longitude(origins.phi[p]);
                                strip[2][p] = std::atan2(origins.g_imag[p], origins.g_real[p]);
                              }
                              places.store(strip, values);
                            });
    };
  };
  return {3, open, std::bind_front(OpenStream::memory, rays.steps)};
}

void refuse_overflowing_deflection() {
  throw std::invalid_argument("the lensing potentials are so large that the deflection overflows");
}

double longest_step(View2<const double> steps) {
  constexpr std::int64_t kChains = 8;
  const double* d_theta = steps[0].data();
  const double* d_phi = steps[1].data();
  std::array<double, kChains> largest{};
  std::array<double, kChains> total{};  // Unlike a maximum, it keeps a NaN
  const auto take = [&](std::int64_t chain, std::int64_t p) {
    const double square = d_theta[p] * d_theta[p] + d_phi[p] * d_phi[p];
    largest[chain] = std::max(largest[chain], square);
    total[chain] += square;
  };
  std::int64_t p = 0;
  for (; p + kChains <= steps.columns(); p += kChains) {
    for (std::int64_t chain = 0; chain < kChains; ++chain) take(chain, p + chain);
  }
  for (; p < steps.columns(); ++p) take(0, p);
  if (!std::all_of(total.begin(), total.end(), [](double sum) { return std::isfinite(sum); })) {
    refuse_overflowing_deflection();
  }
  return std::sqrt(*std::max_element(largest.begin(), largest.end()));
}

void for_each_origin_strip(
    const RingBatch& batch, View2<const double> steps,
    const std::function<void(const OriginStrip&, const StripPlaces&)>& visit) {
  OriginStrip origins{};
  std::array<double, std::size_t{2} * kStripPoints> room{};
  const View2<double> own(room, 2);
  for_each_strip(batch, [&](const PixelStrip& pixels) {
    pixels.places.load(steps, own);
    deflect_strip(pixels, own, origins);
    visit(origins, pixels.places);
  });
}

}  // namespace spinlens
