#pragma once

#include <cmath>
#include <numbers>
#include <random>
#include <vector>

#include <spinlens/core/transform.hpp>

// Random fields, transforms that return their results, and slow sums to hold them against.
namespace spinlens::testing {

using Values = std::vector<Complex>;
using Spins = std::vector<int>;

/// White noise for each spin, with zeros below it.
inline Values random_spin_alms(int lmax, const Spins& spins, unsigned seed) {
  std::mt19937_64 engine(seed);
  std::uniform_real_distribution<double> uniform(-1, 1);
  Values alms;
  for (const int spin : spins) {
    alms.resize(alms.size() + std::size_t(spin * spin));
    for (auto i = spin * spin; i < spin_alm_size(lmax); ++i) {
      alms.push_back({uniform(engine), uniform(engine)});
    }
  }
  return alms;
}

inline Values synthesized(const Values& alms, const Spins& spins, const Geometry& grid,
                          const TransformOptions& options = {}, int threads = 1) {
  Values maps(spins.size() * pixel_count(grid), NAN);
  synthesis(alms, spins, grid, maps, options, {threads});
  return maps;
}

inline Values analyzed(const Values& maps, const Spins& spins, const Equiangular& grid, int lmax,
                       const TransformOptions& options = {}, int threads = 1) {
  Values alms(spins.size() * spin_alm_size(lmax), NAN);
  analysis(maps, spins, grid, alms, options, {threads});
  return alms;
}

/// The largest error. Unlike std::max, it keeps a NaN, which then fails any comparison.
inline double worst_of(std::initializer_list<double> errors) {
  double worst = 0;
  for (const double error : errors) {
    if (std::isnan(error) || error > worst) worst = error;
  }
  return worst;
}

/// The L2 norm of the difference, over that of `expected` or over 1, whichever is more.
template <class Actual, class Expected>
double l2_error(const Actual& actual, const Expected& expected) {
  if (actual.size() != expected.size()) return INFINITY;
  double error = 0;
  double norm = 0;
  for (std::size_t i = 0; i < actual.size(); ++i) {
    error += std::norm(actual[i] - expected[i]);
    norm += std::norm(expected[i]);
  }
  return std::sqrt(error / std::max(norm, 1.0));
}

/// d^l_ab(theta) by Wigner's explicit sum, whose cancellation is harmless up to l of about 16.
inline double wigner_d(int l, int a, int b, double theta) {
  static const auto kFactorial = [] {
    std::vector<long double> values{1};
    for (int n = 1; n < 64; ++n) values.push_back(values.back() * n);
    return values;
  }();
  const auto& f = kFactorial;
  const long double cosine = std::cos(0.5L * theta);
  const long double sine = std::sin(0.5L * theta);
  long double sum = 0;
  for (int k = std::max(0, b - a); k <= std::min(l + b, l - a); ++k) {
    sum += ((k + a - b) % 2 == 0 ? 1 : -1) * std::pow(cosine, 2 * l + b - a - 2 * k) *
           std::pow(sine, 2 * k + a - b) / (f[l + b - k] * f[k] * f[l - a - k] * f[k + a - b]);
  }
  return static_cast<double>(sum * std::sqrt(f[l + a] * f[l - a] * f[l + b] * f[l - b]));
}

/// The pixel centres, in the grid's order.
inline Points centres(const Geometry& grid) {
  Points all{std::vector<double>(grid.pixel_count()), std::vector<double>(grid.pixel_count())};
  grid.angles(all.theta, all.phi);
  return all;
}

/// The complex field's coefficients sign (E + iB), for every m.
inline Values as_spin_alm(const Alm& e, const Alm& b, double sign, int lmax) {
  const auto at = [](const Alm& alm, int l, int m) -> Complex {
    if (l > alm.lmax()) return 0;
    return m >= 0 ? alm(l, m) : std::pow(-1, m) * std::conj(alm(l, -m));
  };
  Values alm;
  for (int l = 0; l <= lmax; ++l) {
    for (int m = -l; m <= l; ++m) alm.push_back(sign * (at(e, l, m) + Complex(0, 1) * at(b, l, m)));
  }
  return alm;
}

/// One field's sum over sY_lm = (-1)^s sqrt((2 l + 1) / 4 pi) d^l_m,-s(theta) exp(i m phi).
inline Values slow_synthesis(const Values& alm, int spin, const Geometry& grid) {
  const Points points = centres(grid);
  const int lmax = spin_alm_lmax(std::ssize(alm));
  Values map(points.theta.size());
  Values ring;
  for (std::size_t i = 0; i < map.size(); ++i) {
    if (i == 0 || points.theta[i] != points.theta[i - 1]) {
      ring.assign(2 * lmax + 1, 0);
      for (int l = std::abs(spin); l <= lmax; ++l) {
        const double norm = std::pow(-1, spin) * std::sqrt((2 * l + 1) / (4 * std::numbers::pi));
        for (int m = -l; m <= l; ++m) {
          ring[lmax + m] +=
              alm[spin_alm_index(l, m)] * norm * wigner_d(l, m, -spin, points.theta[i]);
        }
      }
    }
    for (int m = -lmax; m <= lmax; ++m) {
      map[i] += ring[lmax + m] * std::polar(1.0, m * points.phi[i]);
    }
  }
  return map;
}

}  // namespace spinlens::testing
