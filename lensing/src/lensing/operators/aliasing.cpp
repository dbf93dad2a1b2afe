#include "lensing/operators/aliasing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "core/plan/row_plan.hpp"
#include "lensing/operators/boost.hpp"

// On a flat sky, a Gaussian deflection gives a wave of wave vector l a Poisson number of kicks L,
// at the rate (l . L)^2 C_L. Power aliases where the kicks carry it past q = degree - lmax along an
// axis of the grid. By Chernoff's bound, that share is under M(t) exp(-t q) for every t > 0, where
// M is the mean of exp(t times the final wave number along the axis). Rotation and screening add
// kicks at the rate of their own power, whatever the wave.

namespace spinlens {
namespace {

constexpr int kHighestDegree = 1 << 17;

// Neighbouring degrees, at their rms wave number.
struct Band {
  double wave_number;
  double power;
};

std::vector<Band> bands_of(const DegreePower& power) {
  constexpr std::size_t kBands = 32;
  const std::size_t width = power.size() / kBands + 1;
  std::vector<Band> bands;
  for (std::size_t first = 0; first < power.size(); first += width) {
    double total = 0;
    double moment = 0;
    for (std::size_t l = first; l < std::min(first + width, power.size()); ++l) {
      total += power[l];
      moment += power[l] * l * (l + 1.0);
    }
    if (total > 0 && std::isfinite(total)) bands.push_back({std::sqrt(moment / total), total});
  }
  return bands;
}

// The mean of exp(x cos(angle)) over all angles, a little overestimated.
double mean_exp(double x) { return std::cosh(x) / std::sqrt(std::sqrt(1 + x * x)); }

// log M of the kicks alone, for a wave of unit wave number along the axis, which is the worst.
double kick_exponent(const std::vector<Band>& deflection, double t) {
  double sum = 0;
  for (const Band& band : deflection) {
    // The mean of cos^2(angle) (cosh(x cos(angle)) - 1), to a few per cent.
    const double x = t * band.wave_number;
    sum +=
        band.power * 0.75 * std::pow(std::sinh(x / 2), 2) / std::sqrt(std::sqrt(1 + 0.049 * x * x));
  }
  return sum;
}

// gain(t, a band's wave number): the factor by which the kicks raise that band's M.
template <class Gain>
int degree_for(const DegreePower& power, int band_limit, int lmax, double alm_epsilon,
               const Gain& gain) {
  const int least = least_quadrature_degree(band_limit, lmax);
  const std::vector<Band> bands = bands_of(power);
  double total = 0;
  for (const Band& band : bands) total += band.power;
  if (bands.empty()) return least;

  double degree = INFINITY;
  for (double t = 24.0 / (band_limit + 1); t * kHighestDegree > 1 && degree > least; t *= 0.8) {
    const auto gain_at = gain(t);
    double mean = 0;
    for (const Band& band : bands) {
      mean += band.power / total * mean_exp(t * band.wave_number) * gain_at(band.wave_number);
    }
    // The bound is loose, and counts all the power past q, of which little lands below lmax. This
    // share is above the most that Gaussian skies, weak or strong and red or white, have shown.
    const double share = std::min(0.4 / (t * (band_limit + 1)), 1.0);
    degree = std::fmin(degree, lmax + std::log(share * mean / (alm_epsilon * alm_epsilon)) / t);
  }
  if (degree <= least) return least;
  if (degree > kHighestDegree) return kHighestDegree + 1;
  // In steps, so that skies of one model mostly share their grid.
  const int step = least / 8 + 1;
  return least + step * static_cast<int>(std::ceil((degree - least) / step));
}

}  // namespace

int lensing_degree(const SkyPower& sky, int band_limit, int lmax, const LensOptions& options,
                   const Excess& excess) {
  const std::vector<Band> modulation = bands_of(sky.modulation);
  const bool is_band_limited =
      modulation.empty() && (options.method == Method::none || options.method == Method::gradient);
  const std::vector<Band> deflection =
      options.method == Method::none ? std::vector<Band>() : bands_of(sky.d);
  const auto gain = [&](double t) {
    double shared = 0;
    for (const Band& band : modulation) shared += band.power * (mean_exp(t * band.wave_number) - 1);
    return [&excess, exponent = kick_exponent(deflection, t), shared](double l) {
      return excess.cmb * std::exp(l * l * exponent * excess.d + shared * excess.modulation);
    };
  };
  const int at_rest =
      is_band_limited ? least_quadrature_degree(band_limit, lmax)
                      : std::max(degree_for(sky.t, band_limit, lmax, options.alm_epsilon, gain),
                                 degree_for(sky.p, band_limit, lmax, options.alm_epsilon, gain));
  return lmax + boosted_degree(options.boost, at_rest - lmax);
}

// Here it is the harmonics up to lmax that are lensed, and the Jacobian adds one kick of its own.
int delensing_degree(const SkyPower& sky, int band_limit, int lmax, double alm_epsilon,
                     const Excess& excess) {
  const std::vector<Band> deflection = bands_of(sky.d);
  const auto gain = [&](double t) {
    double jacobian = 0;
    for (const Band& band : deflection) {
      jacobian += band.power * std::pow(band.wave_number, 2) * mean_exp(t * band.wave_number);
    }
    const double kicks = lmax * (lmax + 1.0) * kick_exponent(deflection, t) * excess.d;
    const double factor = excess.cmb * std::exp(kicks) * (1 + excess.d * jacobian * (1 + kicks));
    return [factor](double) { return factor; };
  };
  return std::max(degree_for(sky.t, band_limit, lmax, alm_epsilon, gain),
                  degree_for(sky.p, band_limit, lmax, alm_epsilon, gain));
}

Rings checked_rings(int degree, double alm_epsilon) {
  if (degree > kHighestDegree) {
    throw std::invalid_argument(fmt::format(
        "the deflection is so strong that no grid of up to {} rings keeps the aliasing of the "
        "coefficients within alm_epsilon = {}. Check that the potential is phi, and not kappa or d",
        kHighestDegree / 2, alm_epsilon));
  }
  return quadrature_rings(degree);
}

}  // namespace spinlens
