// Lensing by the book: harmonics from Wigner's explicit sum, and geodesics as rotations in space.
#include <doctest/doctest.h>

#include "support/skies.hpp"

namespace spinlens::testing {
namespace {

Complex spin_harmonic(int s, int l, int m, double theta, double phi) {
  const auto factorial = [](int n) { return std::tgamma(n + 1.0); };
  double sum = 0;  // d^l_(m,-s)(theta)
  for (int j = std::max(0, -s - m); j <= std::min(l - s, l - m); ++j) {
    sum += std::pow(-1, m + s + j) * std::pow(std::cos(theta / 2), 2 * l - s - m - 2 * j) *
           std::pow(std::sin(theta / 2), m + s + 2 * j) /
           (factorial(l - s - j) * factorial(j) * factorial(m + s + j) * factorial(l - m - j));
  }
  const double norm = std::sqrt((2 * l + 1) / (4 * std::numbers::pi) * factorial(l + m) *
                                factorial(l - m) * factorial(l + s) * factorial(l - s));
  return std::pow(-1, s) * norm * sum * std::polar(1.0, m * phi);
}

// The sum of filter(l) (a + i b) sY_lm over all m.
template <class Filter>
Complex harmonic_sum(int s, AlmIn a, AlmIn b, const Filter& filter, double theta, double phi) {
  const auto at = [](AlmIn alm, int l, int m) {
    if (alm.empty()) return Complex{};
    return m >= 0 ? alm(l, m) : std::pow(-1, m) * std::conj(alm(l, -m));
  };
  Complex sum = 0;
  for (int l = s; l <= a.lmax(); ++l) {
    for (int m = -l; m <= l; ++m) {
      sum += filter(l) * (at(a, l, m) + Complex(0, 1) * at(b, l, m)) *
             spin_harmonic(s, l, m, theta, phi);
    }
  }
  return sum;
}

using Vector = std::array<double, 3>;

double dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

// n, e_theta, e_phi
std::array<Vector, 3> frame(double theta, double phi) {
  const double s = std::sin(theta);
  const double c = std::cos(theta);
  return {{{s * std::cos(phi), s * std::sin(phi), c},
           {c * std::cos(phi), c * std::sin(phi), -s},
           {-std::sin(phi), std::cos(phi), 0}}};
}

Vector rotated(const Vector& v, const Vector& axis, double angle) {
  Vector result{};
  for (int i = 0; i < 3; ++i) {
    const double cross = axis[(i + 1) % 3] * v[(i + 2) % 3] - axis[(i + 2) % 3] * v[(i + 1) % 3];
    result[i] = v[i] * std::cos(angle) + cross * std::sin(angle) +
                axis[i] * dot(axis, v) * (1 - std::cos(angle));
  }
  return result;
}

Maps by_the_book(const Sky& sky, const Points& points) {
  const auto one = [](int) { return 1.0; };
  const auto root = [](int l) { return std::sqrt(l * (l + 1.0)); };
  const auto up = [](int l) { return std::sqrt((l - 2.0) * (l + 3)); };
  const auto down = [](int l) { return std::sqrt((l + 2.0) * (l - 1)); };
  const std::size_t count = points.theta.size();
  Maps maps;
  for (std::size_t p = 0; p < count; ++p) {
    const auto put = [&](Product product, const std::vector<double>& values) {
      maps[product].resize(values.size() * count);
      for (std::size_t i = 0; i < values.size(); ++i) maps[product][i * count + p] = values[i];
    };
    const auto put_cmb = [&](Product cmb, Product gradient, double theta, double phi, Complex g) {
      const Teb<AlmIn>& f = sky.cmb;
      const Complex pol = -g * g * harmonic_sum(2, f.e, f.b, one, theta, phi);
      const Complex eth_t = g * harmonic_sum(1, f.t, {}, root, theta, phi);
      const Complex eth_p = -g * g * g * harmonic_sum(3, f.e, f.b, up, theta, phi);
      const Complex bar_p = g * harmonic_sum(1, f.e, f.b, down, theta, phi);
      put(cmb, {harmonic_sum(0, f.t, {}, one, theta, phi).real(), pol.real(), pol.imag()});
      put(gradient,
          {eth_t.real(), eth_t.imag(), eth_p.real(), eth_p.imag(), bar_p.real(), bar_p.imag()});
    };

    const double theta = points.theta[p];
    const double phi = points.phi[p];
    put_cmb(Product::unlensed_map, Product::gradient_map, theta, phi, 1);
    const auto half_laplacian = [](int l) { return l * (l + 1) / 2.0; };
    put(Product::kappa_map, {harmonic_sum(0, sky.phi, {}, half_laplacian, theta, phi).real()});
    const Complex d = -harmonic_sum(1, sky.phi, sky.curl, root, theta, phi);
    put(Product::deflection_map, {d.real(), d.imag()});

    const auto here = frame(theta, phi);
    Vector axis{};
    for (int i = 0; i < 3; ++i) {
      axis[i] = (d.real() * here[2][i] - d.imag() * here[1][i]) / std::abs(d);
    }
    const Vector n = rotated(here[0], axis, std::abs(d));
    const Vector carried = rotated(here[1], axis, std::abs(d));
    const double source_theta = std::atan2(std::hypot(n[0], n[1]), n[2]);
    const double source_phi = std::atan2(n[1], n[0]);
    const auto there = frame(source_theta, source_phi);
    put_cmb(Product::lensed_map, Product::lensed_gradient_map, source_theta, source_phi,
            {dot(carried, there[1]), -dot(carried, there[2])});
  }
  return maps;
}

TEST_CASE("every map equals lensing by the book, with a deflection across the poles too") {
  const Points points = polar_and_scattered_points();
  for (const double deflection : {1e-3, 0.1, 2.5}) {
    const OwnedSky sky = random_sky(5, deflection);
    const Maps expected = by_the_book(sky.view(), points);
    for (const LensOptions& options : {LensOptions{Method::direct},
                                       {Method::interpolation, 1e-12},
                                       {Method::interpolation, 1e-7}}) {
      const double bound = options.method == Method::direct ? 1e-13 : options.epsilon;
      const Maps maps = make_maps(sky.view(), points, options, kAllMaps);
      CAPTURE(deflection);
      CHECK(worst_relative_error(sky.view(), maps, expected) < bound);
    }
  }
}

TEST_CASE("the series for small deflections equal lensing by the book, on rings") {
  const Equiangular grid{25, 7};
  Points centres;
  for (int i = 0; i < grid.ntheta * grid.nphi; ++i) {
    const int ring = i / grid.nphi;
    centres.theta.push_back(std::numbers::pi * ring / (grid.ntheta - 1));
    centres.phi.push_back(2 * std::numbers::pi * (i % grid.nphi) / grid.nphi);
  }
  for (const double deflection : {1e-3, 1e-2, 0.1}) {
    const OwnedSky sky = random_sky(5, deflection);
    const Maps maps = make_maps(sky.view(), grid, {Method::direct}, kAllMaps);
    CHECK(worst_relative_error(sky.view(), maps, by_the_book(sky.view(), centres)) < 1e-14);
  }
}

TEST_CASE("a dipole potential deflects up its gradient, and a dipole curl across it") {
  Alm cosine(1);  // 0.01 cos(theta)
  cosine(1, 0) = 0.01 * std::sqrt(4 * std::numbers::pi / 3);
  const Points point{{1.0}, {2.0}};
  const auto deflection = [&](const Sky& sky) {
    return make_maps(sky, point, {}, {Product::deflection_map})[Product::deflection_map];
  };
  const double slope = -0.01 * std::sin(1.0);
  CHECK(std::hypot(deflection({.phi = cosine})[0] - slope, deflection({.phi = cosine})[1]) < 1e-9);
  CHECK(std::hypot(deflection({.curl = cosine})[0], deflection({.curl = cosine})[1] - slope) <
        1e-9);
}

}  // namespace
}  // namespace spinlens::testing
