#pragma once

#include <cmath>
#include <numbers>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include <spinlens/core/transform.hpp>

#include "support/fields.hpp"
#include "support/random_alm.hpp"

// Fields of one spin, their maps and their inner products, for the tests of linear operators.
namespace spinlens::testing {

struct SpinField {
  /// White noise from the spin on.
  SpinField(int lmax, int spin, unsigned seed, double slope = 0)
      : spin(spin),
        gradient(random_alm(lmax, seed, 1, slope, spin)),
        curl(spin > 0 ? random_alm(lmax, seed + 100, 1, slope, spin) : Alm()) {}

  [[nodiscard]] RealFields<AlmView> in() const { return {{spin, gradient, curl}}; }
  RealFields<AlmRef> out() { return {{spin, gradient, curl}}; }
  [[nodiscard]] std::vector<Complex> values() const {
    std::vector<Complex> all(gradient.values().begin(), gradient.values().end());
    all.insert(all.end(), curl.values().begin(), curl.values().end());
    return all;
  }

  int spin;
  Alm gradient, curl;
};

struct SpinMaps {
  /// White noise.
  SpinMaps(const Geometry& grid, int spin, unsigned seed)
      : rows(spin == 0 ? 1 : 2), values(rows * grid.pixel_count()) {
    std::mt19937_64 engine(seed);
    for (double& value : values) value = std::uniform_real_distribution<double>(-1, 1)(engine);
  }

  View2<double> view() { return {values, rows}; }

  int rows;
  std::vector<double> values;
};

inline double dot(const SpinMaps& a, const SpinMaps& b) {
  long double sum = 0;
  for (std::size_t i = 0; i < a.values.size(); ++i) sum += a.values[i] * b.values[i];
  return static_cast<double>(sum);
}

/// Over every m, of either sign.
inline double dot(const SpinField& a, const SpinField& b) {
  long double sum = 0;
  for (const auto part : {&SpinField::gradient, &SpinField::curl}) {
    for (int l = 0; l <= (a.*part).lmax(); ++l) {
      for (int m = -l; m <= l; ++m) {
        sum += (std::conj((a.*part)(l, std::abs(m))) * (b.*part)(l, std::abs(m))).real();
      }
    }
  }
  return static_cast<double>(sum);
}

/// How far <y, A x> is from <A^T y, x>, relative to the norms in the first.
template <class X, class Y>
double transpose_defect(const X& x, const Y& a_x, const Y& y, const X& transposed_y) {
  return std::abs(dot(y, a_x) - dot(transposed_y, x)) / std::sqrt(dot(y, y) * dot(a_x, a_x));
}

/// Some of every kind, with pixels at and beside the poles. All but the points have weights.
inline std::vector<std::pair<std::string, Geometry>> grids_of_every_kind() {
  constexpr double kPi = std::numbers::pi;
  return {
      {"HEALPix", Healpix{6}},
      {"nested HEALPix", Healpix{4, Ordering::nested}},
      {"equiangular", Equiangular{31, 61}},
      {"coarse equiangular", Equiangular{5, 4}},
      {"CAR", Car{450}},
      {"a CAR cap", Car{120, CarVariant::cc, {{80, 90}}}},
      {"a CAR patch across 180 degrees", Car{180, CarVariant::fejer1, {{-60, -20}}, {{150, 215}}}},
      {"a plate carree of odd steps", PlateCarree{9, 40, 70.3, 12.7, -3.7, 2.9}},
      {"a plate carree of over a turn", PlateCarree{7, 41, -30, 0, 10, 10}},
      {"Gauss-Legendre", GaussLegendre{26, 49}},
      {"rings", Rings{{2.0, 0, kPi, 1e-9, 0.5, 2.0, 3.1, 1.0},
                      {7, 3, 1, 9, 70, 7, 7, 200},
                      {0.1, 0, -20, 3, 0, 0.2, 6, 1},
                      {0.04}}},
      {"points",
       Points{{0, kPi, 1e-8, 3.14, 1, 1, 1.001, 2.5}, {0, 1, 2, -3, 40, 40.1, 40, 6.283}}}};
}

}  // namespace spinlens::testing
