#include "lensing/operators/boost.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <stdexcept>

#include "core/engine/rays.hpp"

namespace spinlens {
namespace {

constexpr double kRadiansPerDegree = std::numbers::pi / 180;
// k T_0 / h, for the measured T_0 = 2.72548 K. Conversions of units take the customary 2.7255 K.
constexpr double kCmbGhz = 2.72548 * 1.380649e-23 / 6.62607015e-34 / 1e9;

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

Motion motion_of(const Boost& boost) {
  const double beta = boost.beta;
  const double gamma = 1 / std::sqrt(1 - beta * beta);
  const auto [longitude, latitude] = boost.direction;
  return {.beta = beta,
          .gamma = gamma,
          .excess = gamma * gamma * beta * beta / (gamma + 1),
          .towards = {std::cos(latitude * kRadiansPerDegree),
                      std::sin(latitude * kRadiansPerDegree), longitude * kRadiansPerDegree},
          .half_x = boost.frequency_ghz.value_or(0) / (2 * kCmbGhz)};
}

MapStream boosted(const MapStream& maps, const std::vector<int>& spins, const Boost& boost) {
  return boost.beta == 0 ? maps : seen_along(maps, spins, aberrated_rays(motion_of(boost)));
}

}  // namespace spinlens
