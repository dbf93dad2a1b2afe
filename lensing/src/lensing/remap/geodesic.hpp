#pragma once

#include <array>
#include <span>

#include "core/nufft/field_tables.hpp"

namespace spinlens {

/// Where the light seen in a direction comes from. A field of spin s is seen as g^s times its value
/// there, g being the turn that transport back along the geodesic gives.
struct RayOrigin {
  double theta, phi;
  Complex g;
};

struct SkyDirection {
  double sin_theta, cos_theta, phi;
};

/// Follows the geodesic along d = d_theta + i d_phi for the distance |d|, however large.
RayOrigin deflect(const SkyDirection& from, Complex d);

/// The sources of a strip of pixels.
struct OriginStrip {
  alignas(64) std::array<double, kStripPoints> theta, phi, g_real, g_imag;
};

/// The same for pixels [first, first + count) of a ring, by series wherever those are exact to
/// rounding. The arrays of d begin at `first`, and can be read to the end of a whole strip.
void deflect_strip(const Ring& ring, int first, int count, const double* d_theta,
                   const double* d_phi, OriginStrip& sources);

/// Multiplies each pair of components by g^spin.
void transport(std::span<const int> spins, const double* g_real, const double* g_imag,
               std::size_t count, std::span<double* const> values);

}  // namespace spinlens
