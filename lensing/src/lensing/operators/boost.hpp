#pragma once

#include <array>
#include <string_view>

#include <spinlens/lensing/lens.hpp>

#include "core/engine/rays.hpp"

// The observer's motion: aberration and Doppler modulation.
namespace spinlens {

/// The solar system's speed relative to the CMB, and its direction in each frame.
inline constexpr double kSolarBeta = 0.001235;
struct SolarDirection {
  std::string_view frame;
  std::array<double, 2> degrees;
};
inline constexpr std::array kSolarDirections{SolarDirection{"equatorial", {167.919, -6.936}},
                                             SolarDirection{"galactic", {263.986, 48.247}},
                                             SolarDirection{"ecliptic", {171.640, -11.154}}};

/// Throws std::invalid_argument for a speed, a direction or a frequency out of range.
void check_boost(const Boost& boost);

/// A bound on how far aberration moves a ray, in radians.
double largest_aberration(const Boost& boost);
/// The degree that a field reaches once it is boosted, to a part in 1e9.
int boosted_degree(const Boost& boost, int degree);

Motion motion_of(const Boost& boost);

/// What the moving observer sees of maps in the CMB's frame, whose fields have these spins.
MapStream boosted(const MapStream& maps, const std::vector<int>& spins, const Boost& boost);

}  // namespace spinlens
