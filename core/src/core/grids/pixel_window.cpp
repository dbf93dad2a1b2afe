// The squared window is the mean of d^l_ss(beta) over all pairs of points that share a pixel, for
// the spin s. That function is a short power series in sin^2(beta / 2) at such small separations,
// so a few moments of the separation give every l.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include <spinlens/core/grid.hpp>
#include <spinlens/core/pixel_window.hpp>

#include "core/grids/healpix.hpp"
#include "core/harmonics/gauss_legendre.hpp"

namespace spinlens {
namespace {

constexpr int kMoments = 24;
using Moments = std::array<double, kMoments>;

// x and y run from 0 to 1, north-east and north-west from the southern corner of a face.
std::array<double, 3> point_on_face(bool is_polar, double x, double y) {
  const double from_pole = (is_polar ? 2 : 3) - x - y;
  const double z = from_pole < 1 ? 1 - from_pole * from_pole / 3 : (2 - from_pole) * 2 / 3;
  const double phi = std::numbers::pi / 4 * (x - y) / std::min(from_pole, 1.0);
  const double radius = std::sqrt((1 - z) * (1 + z));
  return {radius * std::cos(phi), radius * std::sin(phi), z};
}

// Of (nside sin(beta / 2))^2, over the pairs of points in one pixel.
void add_pixel(bool is_polar, int nside, std::array<double, 2> pixel,
               const std::vector<GaussNode>& nodes, double share, Moments& moments) {
  std::vector<std::array<double, 3>> points;
  std::vector<double> weights;
  for (const GaussNode& a : nodes) {
    for (const GaussNode& b : nodes) {
      points.push_back(point_on_face(is_polar, (pixel[0] + (1 + a.cos_theta) / 2) / nside,
                                     (pixel[1] + (1 + b.cos_theta) / 2) / nside));
      weights.push_back(a.weight * b.weight / 4);
    }
  }
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      double square = 0;
      for (int k = 0; k < 3; ++k) square += std::pow((points[i][k] - points[j][k]) * nside / 2, 2);
      double term = 2 * share * weights[i] * weights[j];
      for (int n = 1; n < kMoments; ++n) moments[n] += term *= square;
    }
  }
}

// The shapes change slowly from pixel to pixel, so on a fine grid a sample of them serves.
Moments separation_moments(int nside) {
  const int samples = std::min(nside, 64);
  const std::vector<GaussNode> nodes = gauss_legendre_nodes(nside < 16 ? 16 : 6);
  const auto pixel = [&](int i) { return (i + 0.5) * nside / samples - 0.5; };
  Moments moments{1};
  for (int i = 0; i < samples; ++i) {
    // A face is its own mirror image, and eight of the twelve are polar.
    for (int j = 0; j <= i; ++j) {
      const double share = (j < i ? 2.0 : 1.0) / (3 * samples * samples);
      add_pixel(true, nside, {pixel(i), pixel(j)}, nodes, 2 * share, moments);
      add_pixel(false, nside, {pixel(i), pixel(j)}, nodes, share, moments);
    }
  }
  return moments;
}

// With x = sin^2(beta / 2), d^l_ss is (1 - x)^s times the series 2F1(s - l, l + s + 1; 1; x).
double window_at(int l, int spin, int nside, const Moments& moments) {
  if (l < spin) return 0;
  const double scale = 1.0 / nside / nside;
  Moments series{1};
  for (int n = 1; n < kMoments; ++n) {
    series[n] = series[n - 1] * (spin - l + n - 1.0) * (l + spin + n) / (n * n) * scale;
  }
  for (int power = 0; power < spin; ++power) {
    for (int n = kMoments - 1; n > 0; --n) series[n] -= scale * series[n - 1];
  }
  double square = 0;
  for (int n = 0; n < kMoments; ++n) square += series[n] * moments[n];
  return std::sqrt(square);
}

}  // namespace

PixelWindow healpix_pixel_window(int nside, int lmax) {
  healpix::check(Healpix{nside});
  if (lmax < 0 || lmax > 4 * nside) {
    throw std::invalid_argument(
        fmt::format("the pixel window of nside {} ends at l = 4 nside = {}, but is needed up to {}",
                    nside, 4 * nside, lmax));
  }
  const Moments moments = separation_moments(nside);
  PixelWindow window;
  for (int l = 0; l <= lmax; ++l) {
    window.t.push_back(window_at(l, 0, nside, moments));
    window.p.push_back(window_at(l, 2, nside, moments));
  }
  return window;
}

}  // namespace spinlens
