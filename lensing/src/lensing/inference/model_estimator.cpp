#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/lensing/instrument.hpp>
#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/model_estimator.hpp>

#include "lensing/inference/filtered_channel.hpp"
#include "lensing/inference/leg_product.hpp"
#include "lensing/operators/accuracy.hpp"
#include "lensing/theory/series.hpp"

namespace spinlens {
namespace {

// The lensed spectra, or with a ladder those of the lensed sky with a lensed derivative.
Spectra model_spectra(const Settings& settings, int ladder, const Execution& execution) {
  theory::Expansion expansion{.ladder = ladder, .curl = settings.model.curl};
  expansion.curl.resize(expansion.curl.empty() ? 0 : settings.band_limit() + 1);
  for (int l = 0; l < std::ssize(expansion.curl); ++l) {
    expansion.curl[l] = l < settings.model.lmin ? 0 : std::max(expansion.curl[l], 0.0);
  }
  return theory::lensed_spectra(drawn_spectra(settings.model, settings.band_limit()), settings.lmax,
                                expansion, execution);
}

bool is_observed(const Settings& settings) {
  return settings.filtering.data == EstimatorData::observed_map;
}

// The noise is divided by the square of the beam. What is left out has an infinite power.
Spectra total_power(Spectra cl, const NoisePower& noise, const Beam& beam,
                    const Settings& settings) {
  const auto add = [&](std::vector<double>& total, const std::vector<double>& own,
                       const std::vector<double>& window, int lmin) {
    for (int l = 0; l <= cl.lmax(); ++l) {
      total[l] = std::max(total[l], 0.0) + (own[l] > 0 ? own[l] / (window[l] * window[l]) : 0);
      if (l < lmin || !std::isnormal(total[l])) total[l] = std::numeric_limits<double>::infinity();
    }
  };
  const int lmin = std::max(settings.model.lmin, is_observed(settings) ? 2 : 0);
  add(cl.tt, noise.t, beam.t, lmin);
  add(cl.ee, noise.e, beam.p, lmin);
  add(cl.bb, noise.b, beam.p, std::max(lmin, settings.filtering.lmin_b));
  return cl;
}

Spectra total_power(const Spectra& cl, const Settings& settings) {
  const Instrument instrument =
      is_observed(settings) ? FilteredChannel(settings).instrument : settings.instrument;
  return total_power(cl, total_noise(instrument, settings.lmax), beam_of(instrument, settings.lmax),
                     settings);
}

Spectra with_foregrounds(Spectra cl, const Settings& settings) {
  if (!is_observed(settings)) return cl;
  const std::string channel = FilteredChannel(settings).name;
  const Spectra more = drawn_foreground_spectra(settings, channel, channel);
  for (int l = 0; l <= settings.lmax; ++l) {
    cl.te[l] += more.te[l];
    for (const auto power : {&Spectra::tt, &Spectra::ee, &Spectra::bb}) {
      (cl.*power)[l] = std::max((cl.*power)[l], 0.0) + (more.*power)[l];
    }
  }
  return cl;
}

void check_iterative(const Settings& settings) {
  if (!is_observed(settings) || settings.reconstruction.estimator < Estimator::p) {
    throw std::invalid_argument(
        "the iterative method needs observed_map, and the estimator p, mv or gmv");
  }
  const IterativeOptions options = iterative_options(settings);
  if (options.tolerance < kMinIterativeTolerance) {
    throw std::invalid_argument(
        fmt::format("the tolerance is {}, but the iterative method takes none below {}",
                    options.tolerance, kMinIterativeTolerance));
  }
  if (std::ranges::max(drawn_spectra(settings.model, *options.lmax_phi).pp) == 0) {
    throw std::invalid_argument(
        "the iterative method takes its prior from the spectrum of phi, which is zero");
  }
}

}  // namespace

void check_reconstruction(const Settings& settings) {
  const EstimatorShape shape(settings.reconstruction, settings.lmax);
  if (shape.lmax > settings.lmax) {
    throw std::invalid_argument(fmt::format("the reconstruction's lmax is {}, but lmax is only {}",
                                            shape.lmax, settings.lmax));
  }
  const Filtering& filtering = settings.filtering;
  if (filtering.lmin_b < 2 || filtering.lmin_b > shape.lmax + 1 || filtering.mean_field_draws < 0) {
    throw std::invalid_argument(
        fmt::format("lmin_b is {} and mean_field_draws is {}, but they need 2 <= lmin_b <= {} and "
                    "0 <= mean_field_draws",
                    filtering.lmin_b, filtering.mean_field_draws, shape.lmax + 1));
  }
  if (filtering.method == EstimatorMethod::iterative) check_iterative(settings);
  const Spectra drawn = drawn_spectra(settings.model, settings.lmax);
  static_cast<void>(Legs(shape, drawn, total_power(drawn, settings), "the unlensed theory"));
}

struct ModelEstimator::State {
  // The estimator where the data have one depth, and the share of the footprint that has it.
  struct Zone {
    double share;
    Spectra total;
    Legs legs;
    PotentialSpectra norm;
  };

  // One over the mean of the responses.
  static std::vector<double> mean_norm(const std::vector<Zone>& zones,
                                       std::vector<double> PotentialSpectra::*potential) {
    std::vector<double> norm = zones.front().norm.*potential;
    for (std::size_t l = 0; l < norm.size() && zones.size() > 1; ++l) {
      double response = 0;
      for (const Zone& zone : zones) {
        if (const double own = (zone.norm.*potential)[l]; own != 0) response += zone.share / own;
      }
      norm[l] = response != 0 ? 1 / response : 0;
    }
    return norm;
  }

  struct Filters {
    Filters(const Settings& settings, const Execution& execution)
        : lensed(model_spectra(settings, 0, stage(execution, 0, 0.25))),
          sky(with_foregrounds(lensed, settings)) {
      const Spectra raised = model_spectra(settings, 1, stage(execution, 0.25, 0.5));
      const Spectra lowered = model_spectra(settings, -1, stage(execution, 0.5, 0.75));
      const auto add_zone = [&](double share, const Spectra& total) {
        const Legs legs({settings.reconstruction, settings.lmax},
                        theory::along_gradient(raised, lowered), total);
        zones.push_back(
            {share, total, legs, estimator_norm(legs, raised, lowered, stage(execution, 1, 1))});
      };
      if (is_observed(settings)) {
        const FilteredChannel channel(settings);
        const Beam beam = beam_of(channel.instrument, settings.lmax);
        for (const auto& [share, noise] : channel.noise_by_depth()) {
          add_zone(share, total_power(sky, noise, beam, settings));
        }
      } else {
        add_zone(1, total_power(sky, settings));
      }
      norm = {mean_norm(zones, &PotentialSpectra::phi), mean_norm(zones, &PotentialSpectra::curl)};
    }

    Spectra lensed, sky;
    /// The legs of each treat filtered fields alike.
    std::vector<Zone> zones;
    PotentialSpectra norm;
  };

  const Filters& filters(const Execution& execution) {
    return kept_filters ? *kept_filters : kept_filters.emplace(settings, execution);
  }
  LegProduct& product() {
    if (kept_product) return *kept_product;
    return kept_product.emplace(
        EstimatorShape(settings.reconstruction, settings.lmax),
        TransformOptions{.epsilon = estimator_epsilon(settings.lensing.epsilon),
                         .device = settings.lensing.device});
  }
  [[nodiscard]] int lmax_phi() const {
    return settings.reconstruction.last_estimate(settings.lmax);
  }

  const Settings& settings;
  std::optional<Filters> kept_filters;
  std::optional<LegProduct> kept_product;
  std::optional<PotentialSpectra> kept_n0;
  std::optional<IterativeEstimator> kept_iterative;
  Buffer<Complex> estimates;
};

ModelEstimator::ModelEstimator(const Settings& settings) : state_(new State{settings}) {}
ModelEstimator::~ModelEstimator() = default;

const Spectra& ModelEstimator::lensed_spectra(const Execution& execution) {
  return state_->filters(execution).lensed;
}

const Spectra& ModelEstimator::sky_spectra(const Execution& execution) {
  return state_->filters(execution).sky;
}

Filter ModelEstimator::optimal_filter(const Execution& execution) {
  return FilteredChannel(state_->settings).filter(sky_spectra(stage(execution, 0, 0)), execution);
}

void ModelEstimator::filter(const Teb<AlmView>& lensed, const Teb<AlmRef>& filtered,
                            const Execution& execution) {
  const Spectra& total = state_->filters(execution).zones.front().total;
  const bool is_joint = state_->settings.reconstruction.estimator == Estimator::gmv;
  std::vector<TebMatrix> inverse;
  for (int l = 0; l <= filtered.t.lmax(); ++l) {
    const TebMatrix cl = covariance_at(total, l);
    inverse.push_back(is_joint && std::isfinite(cl.tt * cl.ee)
                          ? cl.inverse()
                          : TebMatrix{.tt = 1 / cl.tt, .ee = 1 / cl.ee, .bb = 1 / cl.bb});
  }
  multiply(inverse, lensed, filtered);
}

Potentials<AlmRef> ModelEstimator::estimate(const Teb<AlmView>& teb, std::span<Complex> memory,
                                            const Execution& execution,
                                            QuadraticEstimator::Input input) {
  const State::Filters& filters = state_->filters(stage(execution, 0, 0));
  const int lmax_phi = state_->lmax_phi();
  state_->estimates.reset(memory.empty() ? 2 * alm_size(lmax_phi) : 0);
  Complex* values = memory.empty() ? state_->estimates.data() : memory.data();
  const Potentials<AlmRef> estimates{{values, lmax_phi}, {values + alm_size(lmax_phi), lmax_phi}};
  state_->product().run(filters.zones.front().legs, {{teb, teb, input}}, filters.norm, estimates,
                        execution);
  return estimates;
}

Alm ModelEstimator::estimate_iteratively(std::span<const double> maps, AlmRef phi,
                                         const Execution& execution) {
  const Settings& settings = state_->settings;
  std::optional<IterativeEstimator>& estimator = state_->kept_iterative;
  const double made = estimator ? 0 : 0.8;
  if (!estimator) {
    Spectra none;
    none.resize(settings.lmax);
    estimator = FilteredChannel(settings).iterative_estimator(sky_spectra(stage(execution, 0, 0)),
                                                              with_foregrounds(none, settings),
                                                              stage(execution, 0, made));
  }
  IterativeEstimator::Result found =
      (*estimator)(iterative_maps(maps, settings), {}, stage(execution, made, 1));
  filter_alm(found.phi, std::vector(phi.lmax() + 1, 1.0), phi, "the estimate of phi",
             stage(execution, 1, 1));
  return std::move(found.b_template);
}

void ModelEstimator::estimate_between(const Teb<AlmView>& first, const Teb<AlmView>& second,
                                      const Potentials<AlmRef>& estimates,
                                      const Execution& execution) {
  const State::Filters& filters = state_->filters(stage(execution, 0, 0));
  const auto run = [&](std::initializer_list<LegSources> sources) {
    state_->product().run(filters.zones.front().legs, sources, filters.norm, estimates, execution);
  };
  constexpr auto kInput = QuadraticEstimator::Input::filtered;
  if (first.t.values().data() == second.t.values().data()) return run({{first, first, kInput}});
  run({{first, second, kInput}, {second, first, kInput}});
}

const PotentialSpectra& ModelEstimator::n0(const Execution& execution) {
  if (state_->kept_n0) return *state_->kept_n0;
  const State::Filters& filters = state_->filters(execution);
  const bool has_noise = is_observed(state_->settings);
  const int draws = state_->settings.filtering.mean_field_draws;
  const double with_mean_field = has_noise && draws > 0 ? 1 + 1.0 / draws : 1;
  const std::vector<double> zeros(filters.norm.phi.size());
  PotentialSpectra sum{zeros, zeros};
  for (const State::Zone& zone : filters.zones) {
    const PotentialSpectra own = estimator_n0(
        zone.legs, filters.norm, has_noise ? zone.total : filters.lensed, stage(execution, 1, 1));
    for (std::size_t l = 0; l < zeros.size(); ++l) {
      sum.phi[l] += with_mean_field * zone.share * own.phi[l];
      sum.curl[l] += with_mean_field * zone.share * own.curl[l];
    }
  }
  return state_->kept_n0.emplace(std::move(sum));
}

PotentialSpectra ModelEstimator::n0_of(const Teb<AlmView>& filtered, const Execution& execution) {
  const State::Filters& filters = state_->filters(stage(execution, 0, 0));
  Legs legs = filters.zones.front().legs;
  std::ranges::fill(legs.inverse_power, kIdentity);
  Spectra cl;
  cl.resize(legs.shape.lmax);
  cross_spectrum(filtered.t, filtered.t, cl.tt, execution);
  cross_spectrum(filtered.e, filtered.e, cl.ee, execution);
  cross_spectrum(filtered.b, filtered.b, cl.bb, execution);
  cross_spectrum(filtered.t, filtered.e, cl.te, execution);
  return estimator_n0(legs, filters.norm, cl, execution);
}

std::vector<double> ModelEstimator::response_contrast(const Execution& execution) {
  const State::Filters& filters = state_->filters(execution);
  std::vector<double> contrast(filters.norm.phi.size());
  for (const State::Zone& zone : filters.zones) {
    for (std::size_t l = 0; l < contrast.size(); ++l) {
      if (zone.norm.phi[l] != 0)
        contrast[l] += zone.share * std::pow(filters.norm.phi[l] / zone.norm.phi[l], 2);
    }
  }
  return contrast;
}

PlanMemory ModelEstimator::memory(bool holds_estimates, int workers) {
  PlanMemory memory = state_->product().memory(workers);
  if (holds_estimates) memory.kept += 2 * alm_size(state_->lmax_phi()) * sizeof(Complex);
  return memory;
}

void estimate_spectra(const Potentials<AlmView>& estimates, const Sky& sky, View2<double> cl,
                      const Execution& execution) {
  const std::array<std::array<AlmIn, 2>, 6> pairs{{{estimates.phi, estimates.phi},
                                                   {estimates.phi, sky.phi},
                                                   {estimates.curl, estimates.curl},
                                                   {estimates.curl, sky.curl},
                                                   {sky.cmb.t, sky.phi},
                                                   {sky.cmb.e, sky.phi}}};
  for (int i = 0; i < std::ssize(pairs); ++i) {
    cross_spectrum(pairs[i][0], pairs[i][1], cl[i], execution);
  }
}

}  // namespace spinlens
