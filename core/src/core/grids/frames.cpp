#include <cmath>
#include <numbers>

#include <spinlens/core/frames.hpp>

namespace spinlens {
namespace {

using Matrix3 = std::array<std::array<double, 3>, 3>;

// A frame's axes in equatorial coordinates, one in each row.
Matrix3 axes_of(Frame frame) {
  // In degrees: the right ascension and the declination of each frame's north pole, and the
  // longitude that the equatorial pole has in that frame.
  constexpr Matrix3 kPoles{{{0, 90, 180},
                            {192.85948120653478, 27.128251180856225, 122.9319185680026},
                            {269.99998582850606, 66.56072418916618, 89.99998204106886}}};
  const auto angle = [&](int i) {
    return kPoles[static_cast<std::size_t>(frame)][i] * std::numbers::pi / 180;
  };
  const double cos_ra = std::cos(angle(0)), sin_ra = std::sin(angle(0));
  const double cos_dec = std::cos(angle(1)), sin_dec = std::sin(angle(1));
  const double cos_turn = std::cos(angle(2)), sin_turn = std::sin(angle(2));
  const std::array north{-sin_dec * cos_ra, -sin_dec * sin_ra, cos_dec};
  const std::array west{sin_ra, -cos_ra, 0.0};
  Matrix3 axes{{{}, {}, {cos_dec * cos_ra, cos_dec * sin_ra, sin_dec}}};
  for (int i = 0; i < 3; ++i) {
    axes[0][i] = cos_turn * north[i] - sin_turn * west[i];
    axes[1][i] = sin_turn * north[i] + cos_turn * west[i];
  }
  return axes;
}

double dot3(const std::array<double, 3>& a, const std::array<double, 3>& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

}  // namespace

FrameRotation::FrameRotation(Frame source, Frame target) {
  const Matrix3 from = axes_of(source);
  const Matrix3 to = axes_of(target);
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) matrix_[i][j] = dot3(to[i], from[j]);
  }
}

std::array<double, 2> FrameRotation::operator()(double theta, double phi) const {
  const std::array n{std::sin(theta) * std::cos(phi), std::sin(theta) * std::sin(phi),
                     std::cos(theta)};
  const double x = dot3(matrix_[0], n);
  const double y = dot3(matrix_[1], n);
  return {std::atan2(std::sqrt(x * x + y * y), dot3(matrix_[2], n)), std::atan2(y, x)};
}

}  // namespace spinlens
