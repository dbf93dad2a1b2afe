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

// The noise of T, E and B, divided by the square of the beam.
std::array<std::vector<double>, 3> noise_over_beam(const Settings& settings) {
  const Beam beam = beam_of(settings.instrument, settings.lmax);
  const NoisePower noise = total_noise(settings.instrument, settings.lmax);
  const auto divided = [&](std::vector<double> power, const std::vector<double>& window) {
    for (int l = 0; l <= settings.lmax; ++l) {
      if (power[l] > 0) power[l] /= window[l] * window[l];
    }
    return power;
  };
  return {divided(noise.t, beam.t), divided(noise.e, beam.p), divided(noise.b, beam.p)};
}

Spectra total_power(Spectra cl, const Settings& settings) {
  const auto noise = noise_over_beam(settings);
  const std::array spectra{&cl.tt, &cl.ee, &cl.bb};
  for (std::size_t field = 0; field < spectra.size(); ++field) {
    for (int l = 0; l <= cl.lmax(); ++l) {
      double& power = (*spectra[field])[l];
      power = std::max(power, 0.0) + noise[field][l];
      if (l < settings.model.lmin || !std::isnormal(power)) {
        power = std::numeric_limits<double>::infinity();
      }
    }
  }
  return cl;
}

}  // namespace

void check_reconstruction(const Settings& settings) {
  const EstimatorShape shape(settings.reconstruction, settings.lmax);
  if (shape.lmax > settings.lmax) {
    throw std::invalid_argument(fmt::format("the reconstruction's lmax is {}, but lmax is only {}",
                                            shape.lmax, settings.lmax));
  }
  const Spectra drawn = drawn_spectra(settings.model, settings.lmax);
  static_cast<void>(Legs(shape, drawn, total_power(drawn, settings), "the unlensed theory"));
}

struct ModelEstimator::State {
  struct Filters {
    Filters(const Settings& settings, const Execution& execution)
        : lensed(model_spectra(settings, 0, stage(execution, 0, 0.25))),
          raised(model_spectra(settings, 1, stage(execution, 0.25, 0.5))),
          lowered(model_spectra(settings, -1, stage(execution, 0.5, 0.75))),
          legs({settings.reconstruction, settings.lmax}, theory::along_gradient(raised, lowered),
               total_power(lensed, settings)),
          norm(estimator_norm(legs, raised, lowered, stage(execution, 0.75, 1))) {}

    Spectra lensed, raised, lowered;
    Legs legs;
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
  Buffer<Complex> estimates;
};

ModelEstimator::ModelEstimator(const Settings& settings) : state_(new State{settings}) {}
ModelEstimator::~ModelEstimator() = default;

Potentials<AlmView> ModelEstimator::estimate(const Teb<AlmView>& lensed, std::span<Complex> memory,
                                             const Execution& execution) {
  const State::Filters& filters = state_->filters(stage(execution, 0, 0));
  const int lmax_phi = state_->lmax_phi();
  state_->estimates.reset(memory.empty() ? 2 * alm_size(lmax_phi) : 0);
  Complex* values = memory.empty() ? state_->estimates.data() : memory.data();
  const Potentials<AlmRef> estimates{{values, lmax_phi}, {values + alm_size(lmax_phi), lmax_phi}};
  state_->product().run(filters.legs, {lensed, lensed}, filters.norm, estimates, Write::replace,
                        execution);
  return {estimates.phi, estimates.curl};
}

PotentialSpectra ModelEstimator::noiseless_n0(const Execution& execution) {
  const State::Filters& filters = state_->filters(execution);
  return estimator_n0(filters.legs, filters.norm, filters.lensed, execution);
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
