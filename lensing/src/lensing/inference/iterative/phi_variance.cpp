#include "lensing/inference/iterative/phi_variance.hpp"

#include <algorithm>
#include <cmath>

#include <spinlens/lensing/forecast.hpp>

namespace spinlens {
namespace {

// More change the steps very little.
constexpr int kForecastIterations = 4;
// A masked region counts as having this many times the variance of the deepest. What is inpainted
// there holds phi back much as data would. Single pixels may be deeper than the deepest region.
constexpr double kShallowest = 9, kDeepest = 3;

// `depth` multiplies the weight of the white noise.
std::vector<double> variance_at(const Survey& survey, double depth, int iterations,
                                const Execution& execution) {
  Spectra noise;
  noise.resize(survey.lmax.data);
  for (int l = 0; l <= survey.lmax.data; ++l) {
    const DataDegree& own = survey.data[l];
    const auto power = [&](double TebMatrix::*field) {
      const double total = own.noise.*field + 1 / (depth * own.depth.*field);
      return total / (own.beam.*field * own.beam.*field);
    };
    noise.tt[l] = power(&TebMatrix::tt);
    noise.ee[l] = power(&TebMatrix::ee);
    noise.bb[l] = power(&TebMatrix::bb);
  }
  const Estimator estimator = survey.stokes().has_t() ? Estimator::gmv : Estimator::p;
  return forecast(survey.cl, noise, {estimator, 2, survey.lmax.data, survey.lmax.phi}, 2,
                  iterations, execution)
      .pp;
}

}  // namespace

PhiVariance::PhiVariance(const Survey& survey, const Geometry& grid, const MapsIn& weights,
                         const Execution& execution)
    : quadratic(variance_at(survey, 1, 0, execution)),
      shallow_(variance_at(survey, 1, kForecastIterations, execution)),
      importance_(shallow_.size()) {
  double residual = 0, first_residual = 0;
  for (int l = 1; l <= survey.lmax.phi; ++l) {
    if (survey.cl.pp[l] == 0) continue;
    const double modes = survey.sky_fraction() * (2 * l + 1);
    known_modes += modes * (1 - shallow_[l] / survey.cl.pp[l]);
    // B at low l comes from E and phi of about the same degree.
    importance_[l] = std::pow(l * (l + 1.0), 2) * survey.cl.ee[std::clamp(l, 2, survey.lmax.sky)];
    residual += modes * importance_[l] * shallow_[l];
    first_residual += modes * importance_[l] * quadratic[l];
  }
  improvement = residual / first_residual;
  for (double& share : importance_) share /= residual;
  if (survey.is_even) return;

  const ObservedPixels::Depth& depth = survey.filter->pixels().depths()[1];
  const double deepest = std::min(depth.most, kDeepest * depth.mean);
  gain_ = variance_at(survey, deepest / depth.mean, kForecastIterations, execution);
  shallow_ =
      variance_at(survey, deepest / depth.mean / kShallowest, kForecastIterations, execution);
  for (std::size_t l = 0; l < gain_.size(); ++l) {
    gain_[l] = std::sqrt(std::max(shallow_[l] - gain_[l], 0.0));
  }
  const auto share = [&](double own) {
    return std::clamp((kShallowest - deepest / own) / (kShallowest - 1), 0.0, 1.0);
  };
  deep_share_.emplace(grid, survey.lmax.phi, weights, share, execution);
}

void PhiVariance::multiply(Alm& gradient, const Execution& execution) const {
  Alm gained = deep_share_ ? Alm(gradient.lmax()) : Alm();
  if (deep_share_) deep_share_->apply(gradient, gain_, gain_, gained, execution);
  const auto scale = [&](int l, Complex less, Complex& g) { g = shallow_[l] * g - less; };
  for_each_mode(gradient.lmax(), execution, scale, std::as_const(gained), gradient);
}

double PhiVariance::share_of_residual(const Alm& first, const Alm& second,
                                      const Execution& execution) const {
  const auto power = [&](int l, Complex a, Complex b) {
    return importance_[l] * dot(a - b, a - b);
  };
  return for_each_mode(first.lmax(), execution, power, first, second);
}

}  // namespace spinlens
