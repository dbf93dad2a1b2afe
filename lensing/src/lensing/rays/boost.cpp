#include "lensing/rays/boost.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <stdexcept>

#include "lensing/operators/remapping.hpp"

namespace spinlens {
namespace {

constexpr double kRadiansPerDegree = std::numbers::pi / 180;
// k T_0 / h, for T_0 = 2.72548 K.
constexpr double kCmbGhz = 2.72548 * 1.380649e-23 / 6.62607015e-34 / 1e9;

// The rays are gathered strip after strip, which is the order that suits the interpolation.
class Aberrator {
 public:
  Aberrator(BatchStep at_rest, std::vector<int> spins, const BoostTerms& boost)
      : at_rest_(std::move(at_rest)), spins_(std::move(spins)), boost_(boost) {}

  void operator()(const RingBatch& batch, View2<double> values, int worker) {
    const RingBatch rays = trace(batch);
    const auto components = static_cast<int>(values.rows());
    const View2<double> seen = seen_.filled(components, at_rest_, rays, worker);
    std::int64_t at = 0;
    for (const TracedStrip& traced : strips_) {
      const View2<double> strip = seen.columns(at, traced.places.count());
      for (int c = 0; c < components; ++c) {
        std::transform(strip[c].begin(), strip[c].end(), traced.factors.begin(), strip[c].begin(),
                       std::multiplies());
      }
      transport(Direction::forward, spins_, traced.origins, strip);
      traced.places.store(strip, values);
      at += strip.columns();
    }
  }

 private:
  struct TracedStrip {
    OriginStrip origins;
    std::array<double, kStripPoints> factors;
    StripPlaces places;
  };

  // The batch's directions in the CMB's frame.
  RingBatch trace(const RingBatch& batch) {
    if (std::ssize(order_) < batch.pixels) {
      order_.resize(batch.pixels);
      std::iota(order_.begin(), order_.end(), 0);
    }
    rays_.theta.clear();
    rays_.phi.clear();
    std::size_t count = 0;
    double low = std::numbers::pi;
    double high = 0;
    for_each_strip(batch, [&](const PixelStrip& pixels) {
      TracedStrip& traced = count < strips_.size() ? strips_[count] : strips_.emplace_back();
      ++count;
      const int size = pixels.places.count();
      const View2<double> step = step_.reset(3, size);
      aberrate_strip(boost_, pixels, step);
      deflect_strip(pixels, step.rows(0, 2), traced.origins);
      std::copy_n(step[2].data(), size, traced.factors.data());
      traced.places = pixels.places;
      const PointStrip& rays = traced.origins;
      for (const double theta : std::span(rays.theta).first(size)) {
        low = std::min(low, theta);
        high = std::max(high, theta);
      }
      rays_.theta.insert(rays_.theta.end(), rays.theta.data(), rays.theta.data() + size);
      rays_.phi.insert(rays_.phi.end(), rays.phi.data(), rays.phi.data() + size);
    });
    strips_.resize(count);
    return {.index = batch.index,
            .offset = batch.offset,
            .pixels = batch.pixels,
            .theta_low = low,
            .theta_high = high,
            .points = &rays_,
            .members = std::span(order_).first(batch.pixels)};
  }

  BatchStep at_rest_;
  std::vector<int> spins_;
  BoostTerms boost_;
  Points rays_;
  std::vector<std::int64_t> order_;
  std::vector<TracedStrip> strips_;
  BatchValues step_, seen_;
};

}  // namespace

void check_boost(const Boost& boost) {
  const auto check = [](const char* name, double value, double least, double most) {
    if (value >= least && value <= most) return;
    throw std::invalid_argument(
        fmt::format("the boost's {} is {}, but must lie in [{}, {}]", name, value, least, most));
  };
  check("beta", boost.beta, 0, kMaxBeta);
  check("longitude in degrees", boost.direction[0], -360, 360);
  check("latitude in degrees", boost.direction[1], -90, 90);
  if (boost.frequency_ghz) check("frequency_ghz", *boost.frequency_ghz, kMinGhz, kMaxGhz);
}

double largest_aberration(const Boost& boost) { return std::atanh(boost.beta); }

// Wave numbers grow by the Doppler factor at most, and die out beyond that like Airy's function.
// The constant allows for the harmonics of the modulation.
int boosted_degree(const Boost& boost, int degree) {
  if (boost.beta == 0) return degree;
  const double doppler = std::sqrt((1 + boost.beta) / (1 - boost.beta));
  return static_cast<int>(std::ceil(degree * doppler + 8 * std::cbrt(degree * boost.beta))) + 24;
}

BoostTerms::BoostTerms(const Boost& boost)
    : beta(boost.beta),
      gamma(1 / std::sqrt(1 - beta * beta)),
      excess(gamma * gamma * beta * beta / (gamma + 1)),
      towards{std::cos(boost.direction[1] * kRadiansPerDegree),
              std::sin(boost.direction[1] * kRadiansPerDegree),
              boost.direction[0] * kRadiansPerDegree},
      half_x(boost.frequency_ghz.value_or(0) / (2 * kCmbGhz)) {}

BatchStep boosted(BatchStep at_rest, std::vector<int> spins, const Boost& boost,
                  const Execution& execution) {
  if (boost.beta == 0) return at_rest;
  return step_of<Aberrator>(execution, std::move(at_rest), std::move(spins), BoostTerms(boost));
}

}  // namespace spinlens
