#pragma once

#include <cmath>

#include "core/base/portable.hpp"

namespace spinlens {

/// Where the light seen in a direction comes from. A field of spin s is seen as g^s times its value
/// there, g being the turn that transport back along the geodesic gives.
struct RayOrigin {
  double theta, phi;
  double g_real, g_imag;
};

struct SkyDirection {
  double sin_theta, cos_theta, phi;
};

/// Follows the geodesic along d = d_theta + i d_phi for the distance |d|, however large.
///
/// The sky is turned about its axis so that the start has longitude 0: n = (s, 0, c),
/// e_theta = (c, 0, -s) and e_phi = (0, 1, 0). g compares e = e_theta + i e_phi, transported, with
/// the source's own e. It is taken from the source's angles as rounded, so the two agree even at a
/// pole.
SPINLENS_PORTABLE RayOrigin deflect(const SkyDirection& from, double d_theta, double d_phi) {
  const double s = from.sin_theta;
  const double c = from.cos_theta;
  const double distance = std::hypot(d_theta, d_phi);
  const double half_sinc = distance > 0 ? std::sin(distance / 2) / distance : 0.5;
  const double sinc = 2 * half_sinc * std::cos(distance / 2);
  const double cosc = -2 * half_sinc * half_sinc;  // (cos(distance) - 1) / distance^2
  const double cosine = 1 + cosc * distance * distance;

  const double x = cosine * s + sinc * d_theta * c;
  const double theta = std::atan2(std::hypot(x, sinc * d_phi), cosine * c - sinc * d_theta * s);
  const double turn = std::atan2(sinc * d_phi, x);

  // The transported e_theta is e_theta + d_theta bend. Its parts along the source's own two vectors
  // are g.
  const double bend_x = cosc * d_theta * c - sinc * s;
  const double bend_z = -cosc * d_theta * s - sinc * c;
  const double e_x = c + d_theta * bend_x;
  const double e_y = d_theta * cosc * d_phi;
  const double e_z = -s + d_theta * bend_z;
  const double cos_turn = std::cos(turn);
  const double sin_turn = std::sin(turn);
  return {theta, from.phi + turn,
          std::cos(theta) * (e_x * cos_turn + e_y * sin_turn) - std::sin(theta) * e_z,
          e_x * sin_turn - e_y * cos_turn};
}

}  // namespace spinlens
