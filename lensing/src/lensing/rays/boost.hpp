#pragma once

#include <array>
#include <string_view>
#include <vector>

#include <spinlens/lensing/lens.hpp>

#include "lensing/rays/geodesic.hpp"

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

/// A boost, in the terms of its formulas.
struct BoostTerms {
  explicit BoostTerms(const Boost& boost);

  double beta, gamma;
  /// gamma - 1
  double excess;
  SkyDirection towards;
  /// h nu / 2 k T_0, or 0 for thermodynamic temperature.
  double half_x;
};

/// For each pixel of a strip: the step to its direction in the CMB's frame, and its modulation.
/// values: (d_theta, d_phi or the factor; pixel), with room for a whole strip in each row.
void aberrate_strip(const BoostTerms& boost, const PixelStrip& pixels, View2<double> values);

/// What the moving observer sees of fields with these spins. `at_rest` fills in their values in the
/// CMB's frame, and is given batches of points.
BatchStep boosted(BatchStep at_rest, std::vector<int> spins, const Boost& boost,
                  const Execution& execution);

/// The values that each worker of that step keeps for a pixel, beyond those of the fields.
inline constexpr int kBoostComponents = 9;

}  // namespace spinlens
