#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <spinlens/lensing/iterative_estimator.hpp>

#include "core/plan/row_plan.hpp"
#include "lensing/inference/iterative/mean_field.hpp"
#include "lensing/inference/iterative/search.hpp"
#include "lensing/inference/iterative/wiener_sky.hpp"

namespace spinlens {
namespace {

constexpr int kMostSteps = 200, kMostRetreats = 8;
// The Wiener filter is to have less to gain than this share of what phi has.
constexpr double kSlackShare = 0.5;
constexpr int kMostFirstSolveSteps = 100;

MapsIn one_map(const MapsIn& maps, std::int64_t row) {
  return maps.visit([&](const auto& own) { return MapsIn(own.rows(row, 1)); });
}

[[noreturn]] void give_up(const std::string& cause) {
  throw std::runtime_error(fmt::format(
      "the iterative estimate does not converge: {}. Check that the maps have the noise, the beam "
      "and the spectra that it was given, and that bright sources are masked",
      cause));
}

}  // namespace

struct IterativeEstimator::State {
  State(const Spectra& cl, const Geometry& grid, int lmax, const MapsIn& weights,
        const IterativeOptions& options, const Execution& execution)
      : survey(cl, grid, lmax, weights, options, stage(execution, 0, 0.1)),
        variance(survey, grid, one_map(weights, weights.rows() - 2), stage(execution, 0.1, 0.1)) {
    if (survey.is_even || options.mean_field_draws == 0) return;
    std::optional<FootprintWindow> footprint;
    if (survey.stokes().has_t()) {
      footprint.emplace(
          grid, survey.lmax.phi, one_map(weights, 0), [](double) { return 1.0; },
          stage(execution, 0.1, 0.1));
    }
    mean = mean_field(survey, footprint ? &*footprint : nullptr, options.mean_field_draws,
                      options.seed, stage(execution, 0.1, 1));
  }

  // Turns the gradient of the likelihood into that of minus the log posterior. It returns what the
  // prior and the mean field add to the latter.
  double add_prior(const Alm& phi, Alm& gradient, const Execution& execution) const {
    const auto add = [&](int l, Complex own, Complex field, Complex& g) {
      const double power = survey.cl.pp[l];
      g = power > 0 ? own / power + field - g : 0;
      return power > 0 ? dot(own, own / (2 * power) + field) : 0;
    };
    return for_each_mode(survey.lmax.phi, execution, add, phi, mean, gradient);
  }

  // The Wiener-filtered quadratic estimate, and about what it adds to the log posterior.
  std::pair<Alm, double> start(WienerSky& sky, const Execution& execution) const {
    Alm phi(survey.lmax.phi);
    sky.quadratic_estimate(phi);
    const auto normalize = [&](int l, Complex field, Complex& own) {
      const Complex gradient = own - field;
      own = variance.quadratic[l] * gradient;
      return dot(own, gradient) / 2;
    };
    const double gain = for_each_mode(survey.lmax.phi, execution, normalize, mean, phi);
    return {std::move(phi), gain};
  }

  // The rings of a band would cut the sky off, and that makes B from E.
  void make_template(Result& result, const Execution& execution) const {
    const int lmin_b = survey.filter->model().lmin_b;
    if (lmin_b == 2) return;
    result.b_template = Alm(lmin_b - 1);
    const DeflectedGrid sphere(*survey.quadrature({}, execution), result.phi, {}, execution);
    sphere.lens_alm(Components<AlmIn>({{2, result.unlensed.e, result.unlensed.b}}), true,
                    Components<AlmOut>({{2, AlmOut(), result.b_template}}), execution);
    ++result.operations;
  }

  Result maximize(PixelValues data, const Report& report, const Execution& execution) const;

  Survey survey;
  PhiVariance variance;
  Alm mean;
};

IterativeEstimator::Result IterativeEstimator::State::maximize(PixelValues data,
                                                               const Report& report,
                                                               const Execution& execution) const {
  const Execution quiet{execution.threads, execution.cancelled};
  WienerSky sky(survey, std::move(data), quiet);
  auto [first, gain] = start(sky, quiet);
  if (!survey.is_even) sky.improve(kSlackShare * gain, kMostFirstSolveSteps);
  Search search(variance, std::move(first), quiet);
  // The cost is known to its slack. A rise of less than 1, or far below the tolerance, is harmless.
  const double harmless_rise = 1 + 0.1 * survey.tolerance * variance.known_modes;
  double highest_cost = INFINITY;
  // Their number only creeps up, since a jump would pass for curvature in phi.
  const double most_solve_steps = std::min(0.4 / std::sqrt(survey.tolerance), 20.0);
  int solve_steps = 1, retreats = 0;
  const auto retreat = [&](const char* cause) {
    if (++retreats > kMostRetreats)
      give_up(fmt::format("{} steps were taken back, the last because {}", retreats, cause));
    search.retreat();
  };
  for (int step = 1; step <= kMostSteps;) {
    const DeflectedGrid rings(*survey.rings, search.trial(), {}, quiet);
    if (rings.jacobian(quiet)->rays_cross()) {
      retreat("rays cross");
      continue;
    }
    sky.lens_by(rings);
    const auto [fit, slack] = sky.improve(0, solve_steps);
    Alm gradient(survey.lmax.phi);
    sky.gradient(gradient);
    const double cost = fit + add_prior(search.trial(), gradient, quiet);
    if (!std::isfinite(cost)) give_up("the posterior overflows");
    const bool is_kept = cost - slack <= highest_cost + harmless_rise;
    if (is_kept) {
      highest_cost = cost;
      search.advance(std::move(gradient));
    }
    if (report) {
      report({step, sky.operations(), -cost, is_kept ? search.change() : INFINITY, is_kept,
              is_kept ? search.phi() : search.trial(), sky.unlensed()});
    }
    if (!is_kept) retreat("the posterior fell");
    if (search.change() < survey.tolerance) {
      return {copy_of(search.phi()), sky.take_unlensed(), {}, step, sky.operations()};
    }
    if (execution.progress) execution.progress(1 - std::pow(0.85, step));
    if (slack > kSlackShare * search.gain() && solve_steps + 1 <= most_solve_steps) ++solve_steps;
    ++step;
  }
  give_up(fmt::format("after {} steps, phi still changes by {:.1e} of the residual power",
                      kMostSteps, search.change()));
}

IterativeEstimator::IterativeEstimator(const Spectra& cl, const Geometry& grid, int lmax,
                                       MapsIn inverse_variance, const IterativeOptions& options,
                                       const Execution& execution)
    : state_(std::make_shared<const State>(cl, grid, lmax, inverse_variance, options, execution)) {}

IterativeEstimator::Result IterativeEstimator::operator()(MapsIn maps, const Report& report,
                                                          const Execution& execution) const {
  const Execution quiet{execution.threads, execution.cancelled};
  Result result =
      state_->maximize(state_->survey.filter->checked_values(maps, quiet), report, execution);
  state_->make_template(result, quiet);
  if (execution.progress) execution.progress(1);
  return result;
}

std::size_t IterativeEstimator::memory(const Geometry& grid, int lmax, int maps,
                                       std::int64_t observed_pixels,
                                       const IterativeOptions& options, int threads) {
  const BandLimits limits(lmax, options);
  // A WienerSky's fields, and the values of its data, its residuals and the footprint's window.
  constexpr std::size_t kSkyFields = 11, kValues = 3, kWindowValues = 4;
  const RingSchedule rings(quadrature_rings(limits.degree(options.tolerance)), limits.sky);
  const auto table_memory = [&](std::vector<int> spins, std::optional<double> margin) {
    if (maps == 3) spins.push_back(margin ? 1 : 0);
    const Precision precision = options.tolerance < 1e-3 ? Precision::float64 : Precision::float32;
    return Tables(plan_tables(rings, limits.sky, spins, 1e-5, precision, margin)).memory();
  };
  // The deflection and the Jacobian take three maps, and the tables that make them as much again.
  return Filter::memory(grid, lmax, maps, observed_pixels, threads) +
         (kValues * maps + kWindowValues) * observed_pixels * sizeof(double) +
         (kSkyFields * maps * alm_size(limits.sky) + Search::kFields * alm_size(limits.phi)) *
             sizeof(Complex) +
         table_memory({3, 1}, 0.0) + 3 * table_memory({2}, {}) +
         6 * rings.streamed_pixels() * sizeof(double);
}

}  // namespace spinlens
