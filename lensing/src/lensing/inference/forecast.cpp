#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <spinlens/core/parallel.hpp>
#include <spinlens/lensing/forecast.hpp>
#include <spinlens/lensing/theory.hpp>

#include "lensing/inference/legs.hpp"
#include "lensing/theory/series.hpp"

namespace spinlens {
namespace {

constexpr int kMostIterations = 1000;
constexpr double kConvergedChange = 1e-4;

// It is infinite outside the estimator's range.
Spectra used_noise(const Spectra& noise_cl, const EstimatorShape& shape, int lmin_b) {
  Spectra noise;
  noise.resize(shape.lmax);
  const auto take = [&](std::string_view name, std::vector<double> Spectra::*power, int lmin) {
    const std::vector<double>& given = noise_cl.*power;
    if (!given.empty() && std::ssize(given) <= shape.lmax) {
      throw std::invalid_argument(fmt::format("the {} of noise_cl ends at l = {}, but lmax is {}",
                                              name, given.size() - 1, shape.lmax));
    }
    for (int l = 0; l <= shape.lmax; ++l) {
      (noise.*power)[l] = l < lmin ? INFINITY : given.empty() ? 0 : given[l];
      if ((noise.*power)[l] >= 0) continue;
      throw std::invalid_argument(fmt::format(
          "the {} of noise_cl is {} at l = {}, but must not be negative", name, given[l], l));
    }
  };
  take("TT", &Spectra::tt, std::max(shape.lmin, 2));
  take("EE", &Spectra::ee, std::max(shape.lmin, 2));
  take("BB", &Spectra::bb, std::max(shape.lmin, lmin_b));
  return noise;
}

// The sky once it is delensed. A template also misses the B that the known part of phi makes from
// the unknown part of E.
Spectra delensed_spectra(Spectra cl, const std::vector<double>& residual, const Spectra& noise,
                         const Execution& execution) {
  Spectra missed;
  missed.resize(cl.lmax());
  for (int l = 0; l <= cl.lmax(); ++l) {
    const bool is_seen = l <= noise.lmax() && std::isfinite(noise.ee[l]) && cl.ee[l] > 0;
    missed.ee[l] = cl.ee[l] * (is_seen ? noise.ee[l] / (cl.ee[l] + noise.ee[l]) : 1);
    if (l >= std::ssize(residual)) continue;
    missed.pp[l] = cl.pp[l] - residual[l];
    cl.pp[l] = residual[l];
  }
  Spectra lensed = lensed_spectra(cl, noise.lmax(), execution);
  const std::vector<double> more = lensed_spectra(missed, noise.lmax(), execution).bb;
  std::ranges::transform(lensed.bb, more, lensed.bb.begin(), std::plus());
  return lensed;
}

void check_forecast(const Spectra& cl, const EstimatorShape& shape, int lmin_b,
                    std::optional<int> iterations) {
  if (cl.lmax() < std::max(shape.lmax, shape.lmax_phi)) {
    throw std::invalid_argument(fmt::format("cl ends at l = {}, but must reach {}", cl.lmax(),
                                            std::max(shape.lmax, shape.lmax_phi)));
  }
  if (std::ranges::none_of(cl.pp, [](double power) { return power > 0; }) ||
      std::ranges::min(cl.pp) < 0) {
    throw std::invalid_argument("cl needs a PP that has power, and is nowhere negative");
  }
  if (lmin_b < 2 || lmin_b > shape.lmax + 1) {
    throw std::invalid_argument(
        fmt::format("lmin_b is {}, but must lie in [2, {}]", lmin_b, shape.lmax + 1));
  }
  if (iterations && (*iterations < 0 || *iterations > kMostIterations)) {
    throw std::invalid_argument(
        fmt::format("iterations is {}, but must lie in [0, {}]", *iterations, kMostIterations));
  }
}

}  // namespace

Forecast forecast(const Spectra& cl, const Spectra& noise_cl, const Reconstruction& options,
                  int lmin_b, std::optional<int> iterations, const Execution& execution) {
  const Execution quiet{execution.threads, execution.cancelled};
  Reconstruction range = options;
  range.lmax = options.lmax.value_or(noise_cl.lmax());
  range.lmax_phi = options.lmax_phi.value_or(
      std::clamp(cl.lmax(), 1, 2 * std::clamp(*range.lmax, 1, kMaxBandLimit / 2)));
  const EstimatorShape shape(range, 0);
  check_forecast(cl, shape, lmin_b, iterations);
  const Spectra noise = used_noise(noise_cl, shape, lmin_b);
  Spectra sky = cl;
  sky.resize(std::min(cl.lmax(), std::max(shape.lmax + theory::kLensingReach, shape.lmax_phi)));

  Forecast result{.pp = {cl.pp.begin(), cl.pp.begin() + shape.lmax_phi + 1}};
  for (int round = 0; round <= iterations.value_or(kMostIterations); ++round) {
    const Spectra lensed = delensed_spectra(sky, result.pp, noise, quiet);
    Spectra total = lensed;
    for (const auto power : {&Spectra::tt, &Spectra::ee, &Spectra::bb}) {
      std::ranges::transform(total.*power, noise.*power, (total.*power).begin(), std::plus());
    }
    result.n0 = QuadraticEstimator(lensed, total, range, 1e-10, quiet).n0().phi;
    double change = 0;
    for (int l = 0; l <= shape.lmax_phi; ++l) {
      if (!(result.n0[l] > 0 && cl.pp[l] > 0)) continue;
      const double left = cl.pp[l] * result.n0[l] / (cl.pp[l] + result.n0[l]);
      // The lowest degrees' N0 has the most rounding, and the least effect.
      if (l >= std::min(10, shape.lmax_phi)) change = std::max(change, 1 - left / result.pp[l]);
      result.pp[l] = left;
    }
    if (!iterations && change < kConvergedChange) break;
  }
  std::ranges::fill(sky.bb, 0.0);
  result.bb = delensed_spectra(sky, result.pp, noise, quiet).bb;
  return result;
}

}  // namespace spinlens
