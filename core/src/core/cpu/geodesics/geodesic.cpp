#include "core/cpu/geodesics/geodesic.hpp"

#include <cmath>

namespace spinlens {

// Turned about the axis so that the start has longitude 0: n = (s, 0, c), e_theta = (c, 0, -s) and
// e_phi = (0, 1, 0). g compares e = e_theta + i e_phi, transported, with the source's own e. It is
// taken from the source's angles as rounded, so the two agree even at a pole.
RayOrigin deflect(const SkyDirection& from, Complex d) {
  const double s = from.sin_theta;
  const double c = from.cos_theta;
  const double distance = std::abs(d);
  const double sinc = distance > 0 ? std::sin(distance) / distance : 1;
  const double half_sinc = distance > 0 ? std::sin(distance / 2) / distance : 0.5;
  const double cosc = -2 * half_sinc * half_sinc;  // (cos(distance) - 1) / distance^2
  const double cosine = std::cos(distance);

  const std::array<double, 3> n{s, 0, c};
  const std::array<double, 3> v{d.real() * c, d.imag(), -d.real() * s};
  const std::array<Complex, 3> e{c, Complex(0, 1), -s};
  std::array<double, 3> source{};
  for (int i = 0; i < 3; ++i) source[i] = cosine * n[i] + sinc * v[i];
  const double theta = std::atan2(std::hypot(source[0], source[1]), source[2]);
  const double turn = std::atan2(source[1], source[0]);

  const double cos_theta = std::cos(theta);
  const Complex east = std::polar(1.0, turn);
  const std::array<Complex, 3> conj_e_there{Complex(cos_theta * east.real(), east.imag()),
                                            Complex(cos_theta * east.imag(), -east.real()),
                                            -std::sin(theta)};
  Complex g = 0;
  for (int i = 0; i < 3; ++i) g += 0.5 * (e[i] + d * (cosc * v[i] - sinc * n[i])) * conj_e_there[i];
  return {theta, from.phi + turn, g};
}

}  // namespace spinlens
