#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <vector>

#include <spinlens/lensing/simulator.hpp>

#include "support/random_alm.hpp"

namespace spinlens::testing {

/// The rms over the sphere of filter(l) times the fields, added in quadrature.
template <class Filter>
double sky_rms(std::initializer_list<AlmIn> fields, const Filter& filter) {
  double power = 0;
  for (const AlmIn& alm : fields) {
    for (int l = 0; l <= alm.lmax(); ++l) {
      for (int m = 0; m <= l; ++m) power += (m == 0 ? 1 : 2) * std::norm(filter(l) * alm(l, m));
    }
  }
  return std::sqrt(power / (4 * std::numbers::pi));
}

inline double sky_rms(std::initializer_list<AlmIn> fields) {
  return sky_rms(fields, [](int) { return 1.0; });
}

struct OwnedSky {
  Alm t, e, b, phi, curl;

  [[nodiscard]] Sky view() const { return {{t, e, b}, phi, curl}; }
};

/// A white CMB, which is harder than any real one, and potentials that deflect by this rms.
inline OwnedSky random_sky(int lmax, double deflection, unsigned seed = 1) {
  const auto potential = [&](unsigned offset, double rms) {
    const Alm unit = random_alm(lmax, seed + offset, 1, -2, 1);
    const double size = sky_rms({unit}, [](int l) { return std::sqrt(l * (l + 1.0)); });
    return random_alm(lmax, seed + offset, rms / size, -2, 1);
  };
  return {random_alm(lmax, seed), random_alm(lmax, seed + 1, 1, 0, 2),
          random_alm(lmax, seed + 2, 0.3, 0, 2), potential(3, 0.8 * deflection),
          potential(4, 0.6 * deflection)};
}

using Maps = std::map<Product, std::vector<double>>;

inline const ProductSet kAllMaps{Product::lensed_map,     Product::unlensed_map,
                                 Product::deflection_map, Product::kappa_map,
                                 Product::gradient_map,   Product::lensed_gradient_map};

/// By `lens` for the lensed map alone, and else by a Simulator that is given the sky.
inline Maps make_maps(const Sky& sky, const Geometry& grid, const LensOptions& options,
                      const ProductSet& products = {Product::lensed_map}, int threads = 1) {
  Maps maps;
  if (products == ProductSet{Product::lensed_map}) {
    maps[Product::lensed_map].assign(3 * pixel_count(grid), NAN);
    lens(sky, grid, maps[Product::lensed_map], options, {threads});
    return maps;
  }
  const Alm zero(0);
  Sky given = sky;
  for (AlmIn* field : {&given.cmb.t, &given.phi}) {
    if (field->empty()) *field = zero;
  }
  const int lmax = std::max({given.cmb.t.lmax(), given.phi.lmax(), given.curl.lmax()});
  Realization result;
  Simulator({.lmax = lmax, .lensing = options, .grid = grid})
      .realize(0, products, given, result, {threads});
  for (const auto& [product, array] : result)
    maps[product].assign(array.real.begin(), array.real.end());
  return maps;
}

/// The largest rms difference of any field (T, Q + iU, d, ...), over that field's full-sky rms.
inline double worst_relative_error(const Sky& sky, const Maps& maps, const Maps& expected) {
  const auto gradient = [](int l) { return std::sqrt(l * (l + 1.0)); };
  const auto up = [](int l) { return std::sqrt(std::max((l - 2.0) * (l + 3), 0.0)); };
  const auto down = [](int l) { return std::sqrt(std::max((l + 2.0) * (l - 1), 0.0)); };
  struct Field {
    int maps;
    double rms;
  };
  const std::vector<Field> cmb{{1, sky_rms({sky.cmb.t})}, {2, sky_rms({sky.cmb.e, sky.cmb.b})}};
  const std::vector<Field> gradients{{2, sky_rms({sky.cmb.t}, gradient)},
                                     {2, sky_rms({sky.cmb.e, sky.cmb.b}, up)},
                                     {2, sky_rms({sky.cmb.e, sky.cmb.b}, down)}};
  const std::map<Product, std::vector<Field>> fields_of{
      {Product::lensed_map, cmb},
      {Product::unlensed_map, cmb},
      {Product::deflection_map, {{2, sky_rms({sky.phi, sky.curl}, gradient)}}},
      {Product::kappa_map, {{1, sky_rms({sky.phi}, [](int l) { return l * (l + 1) / 2.0; })}}},
      {Product::gradient_map, gradients},
      {Product::lensed_gradient_map, gradients}};

  double worst = 0;
  for (const auto& [product, values] : maps) {
    std::size_t count = 0;
    for (const Field& field : fields_of.at(product)) count += field.maps;
    const std::size_t pixels = values.size() / count;
    std::size_t at = 0;
    for (const Field& field : fields_of.at(product)) {
      double sum = 0;
      for (const std::size_t end = at + field.maps * pixels; at < end; ++at) {
        sum += std::pow(values[at] - expected.at(product)[at], 2);
      }
      const double error = sum == 0 ? 0 : std::sqrt(sum / pixels) / field.rms;
      if (std::isnan(error) || error > worst) worst = error;
    }
  }
  return worst;
}

/// Both poles, points ever nearer to them, and some anywhere, at longitudes of many turns.
inline Points polar_and_scattered_points() {
  Points points;
  for (int i = 0; i < 20; ++i) {
    const double near = i == 0 ? 0 : std::pow(0.4, i);
    for (const double theta : {near, std::numbers::pi - near, std::fmod(0.77 * i, 3.0)}) {
      points.theta.push_back(theta);
      points.phi.push_back(1.3 * i - 9 + theta);
    }
  }
  return points;
}

}  // namespace spinlens::testing
