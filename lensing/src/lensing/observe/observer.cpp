#include "lensing/observe/observer.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "lensing/fields/sky_drawer.hpp"
#include "lensing/inference/teb_matrix.hpp"
#include "lensing/observe/doppler_ratio.hpp"
#include "lensing/observe/noise_depth.hpp"
#include "lensing/operators/accuracy.hpp"

namespace spinlens {
namespace {

constexpr std::array kStokesSpins{0, 2};
constexpr std::array kNoiseStreams{Stream::noise_field_t, Stream::noise_field_e,
                                   Stream::noise_field_b};

// The rms of one split's correlated T, E and B at each degree. Empty where there is none.
using NoiseAmplitudes = std::array<std::vector<double>, 3>;

NoiseAmplitudes noise_amplitudes(const Instrument& instrument, int lmax) {
  const auto roots = [&](std::vector<double> power) {
    while (!power.empty() && power.back() == 0) power.pop_back();
    for (double& value : power) value = std::sqrt(instrument.splits * value);
    return power;
  };
  const NoisePower power = correlated_noise(instrument, lmax);
  return {roots(power.t), roots(power.e), roots(power.b)};
}

bool is_silent(const NoiseAmplitudes& rms) {
  return std::ranges::all_of(rms, &std::vector<double>::empty);
}

// The degrees that the most demanding frequency would add, and not those that the channels at hand
// do. So a channel's bits do not depend on the other channels.
int spare_degrees(const Settings& settings) {
  int most = 0;
  const auto allow_for = [&](std::optional<double> frequency_ghz) {
    most = std::max(most, DopplerRatio(settings.lensing, frequency_ghz).extra_degrees());
  };
  if (settings.channels.empty()) {
    allow_for(settings.instrument.frequency_ghz);
  } else {
    allow_for(kMinGhz);
    allow_for(kMaxGhz);
  }
  for (const Channel& channel : settings.channels) allow_for(channel.instrument.frequency_ghz);
  return most;
}

}  // namespace

Observer::Observer(const Settings& settings)
    : settings_(settings),
      observations_(observations_of(settings)),
      lmax_(std::max(settings.lmax, 2)),
      lensed_band_limit_(settings.lmax + spare_degrees(settings)),
      transform_(lmax_, settings.grid,
                 {.epsilon = kLaterStageShare * settings.lensing.epsilon,
                  .precision = settings.lensing.precision,
                  .device = settings.lensing.device}) {
  for (const Observation& observation : observations_) {
    if (observation.split > 0) continue;
    const DopplerRatio ratio(settings.lensing, observation.instrument->frequency_ghz);
    modulated_size_ = std::max(modulated_size_, ratio.memory_size(lensed_band_limit_));
  }
}

void Observer::observe(std::int64_t index, const Observation& observation,
                       const Teb<AlmView>& lensed, View2<double> maps, const Execution& execution) {
  const Instrument& instrument = *observation.instrument;
  const DrawKey key = named_key({settings_.seeds.noise, index}, observation.name);
  Terms signal;
  if (!lensed.t.empty()) {
    modulated_.reset(modulated_size_);
    const Teb<AlmView> sky = DopplerRatio(settings_.lensing, instrument.frequency_ghz)
                                 .apply(lensed, modulated_.data(), stage(execution, 0, 0));
    signal = beamed(index, observation, sky, stage(execution, 0, 0));
  }
  add_up(instrument, key, signal, maps, execution);
}

void Observer::observe_gaussian(const DrawKey& key, const Instrument& instrument, const Spectra& cl,
                                View2<double> maps, const Execution& execution) {
  const Beam beam = beam_of(instrument, settings_.lmax);
  std::vector<double> t(settings_.lmax + 1), e_with_t = t, e = t, b = t;
  for (int l = 2; l <= settings_.lmax; ++l) {
    const TebMatrix root = cholesky_factor(covariance_at(cl, l));
    t[l] = beam.t[l] * root.tt;
    e_with_t[l] = beam.p[l] * root.et;
    e[l] = beam.p[l] * root.ee;
    b[l] = beam.p[l] * root.bb;
  }
  Terms signal;
  signal[0] = {gaussian_field(key, Stream::t, t)};
  signal[1] = {gaussian_field(key, Stream::t, e_with_t), gaussian_field(key, Stream::e, e)};
  signal[2] = {gaussian_field(key, Stream::b, b)};
  add_up(instrument, key, signal, maps, execution);
}

void Observer::add_up(const Instrument& instrument, const DrawKey& key, const Terms& signal,
                      View2<double> maps, const Execution& execution) {
  const NoiseDepth depth(instrument, settings_.grid);
  if (separates_noise(instrument)) {
    noise_maps_.reset(3 * settings_.grid.pixel_count());
    const View2<double> noise(noise_maps_, 3);
    synthesize(instrument, signal, std::nullopt, maps, stage(execution, 0, 0.45));
    synthesize(instrument, {}, key, noise, stage(execution, 0.45, 0.9));
    depth.add_scaled(noise, maps, stage(execution, 0.9, 0.9));
  } else {
    synthesize(instrument, signal, key, maps, stage(execution, 0, 0.9));
  }
  add_noise(instrument, depth, key, settings_.grid, maps, stage(execution, 0.9, 1));
  depth.clear_unobserved(maps);
}

void Observer::observe_foregrounds(std::int64_t index, const Observation& observation,
                                   View2<double> maps, const Execution& execution) {
  synthesize(*observation.instrument, beamed(index, observation, {}, stage(execution, 0, 0)),
             std::nullopt, maps, execution);
  NoiseDepth(*observation.instrument, settings_.grid).clear_unobserved(maps);
}

Observer::Terms Observer::beamed(std::int64_t index, const Observation& observation,
                                 const Teb<AlmView>& sky, const Execution& execution) const {
  Beam beam = beam_of(*observation.instrument, settings_.lmax);
  for (std::vector<double>* amplitudes : {&beam.t, &beam.p}) {
    amplitudes->resize(settings_.lmax + 1);
    amplitudes->resize(lmax_ + 1);
  }
  Terms terms = foregrounds_.beamed(index, observation, beam, execution);
  if (sky.t.empty()) return terms;
  terms[0].push_back(filtered("lensed T", sky.t, beam.t));
  terms[1].push_back(filtered("lensed E", sky.e, beam.p));
  terms[2].push_back(filtered("lensed B", sky.b, beam.p));
  return terms;
}

void Observer::synthesize(const Instrument& instrument, Terms terms,
                          const std::optional<DrawKey>& noise, View2<double> maps,
                          const Execution& execution) {
  const NoiseAmplitudes rms =
      noise ? noise_amplitudes(instrument, settings_.lmax) : NoiseAmplitudes{};
  std::vector<AlmSource> sources;
  for (std::size_t c = 0; c < terms.size(); ++c) {
    if (noise && !rms[c].empty())
      terms[c].push_back(gaussian_field(*noise, kNoiseStreams[c], rms[c]));
    sources.push_back(sum_of(terms[c]));
  }
  if (std::ranges::all_of(terms, &std::vector<AlmSource>::empty)) {
    for (std::int64_t c = 0; c < maps.rows(); ++c) std::ranges::fill(maps[c], 0.0);
    return;
  }
  transform_.synthesize(kStokesSpins, sources, maps, execution);
}

bool Observer::separates_noise(const Instrument& instrument) const {
  return (instrument.depth_map || instrument.hits_map) &&
         !is_silent(noise_amplitudes(instrument, settings_.lmax));
}

PlanMemory Observer::memory(bool with_sky, bool with_noise, int workers) {
  PlanMemory memory = transform_.synthesis_memory(kStokesSpins, workers);
  if (with_sky) memory.kept += modulated_size_ * sizeof(Complex);
  if (with_noise && std::ranges::any_of(observations_, [&](const Observation& observation) {
        return observation.split == 0 && separates_noise(*observation.instrument);
      })) {
    memory.kept += 3 * settings_.grid.pixel_count() * sizeof(double);
  }
  return memory;
}

}  // namespace spinlens
