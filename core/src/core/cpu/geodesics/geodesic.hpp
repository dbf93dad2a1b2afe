#pragma once

#include <array>
#include <span>

#include "core/base/direction.hpp"
#include "core/cpu/nufft/field_tables.hpp"
#include "core/grids/ray_origin.hpp"

namespace spinlens {

/// The origins of a strip of pixels.
struct OriginStrip : PointStrip {
  alignas(64) std::array<double, kStripPoints> g_real, g_imag;

  void set(int p, const RayOrigin& origin) {
    theta[p] = origin.theta;
    phi[p] = origin.phi;
    g_real[p] = origin.g_real;
    g_imag[p] = origin.g_imag;
  }
};

/// As `deflect`, for each pixel of a strip, by series wherever those are exact to rounding.
/// d: (d_theta or d_phi, pixel), whose rows can be read to the end of a whole strip.
void deflect_strip(const PixelStrip& pixels, View2<const double> d, OriginStrip& origins);

/// An observer's motion, in the terms of its formulas.
struct Motion {
  double beta, gamma;
  /// gamma - 1
  double excess;
  SkyDirection towards;
  /// h nu / 2 k T_0, or 0 for thermodynamic temperature.
  double half_x;
};

/// For each pixel of a strip: the step to its direction in the CMB's frame, and its modulation.
/// values: (d_theta, d_phi or the factor; pixel), with room for a whole strip in each row.
void aberrate_strip(const Motion& boost, const PixelStrip& pixels, View2<double> values);

/// Multiplies each pair of components by g^spin, or for the adjoint by its conjugate.
void transport(Direction direction, std::span<const int> spins, const OriginStrip& origins,
               View2<double> values);

}  // namespace spinlens
