#include "lensing/instrument/observer.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/harmonics/alm_columns.hpp"

namespace spinlens {
namespace {

constexpr std::array kStokesSpins{0, 2};
constexpr std::array kNoiseStreams{Stream::noise_field_t, Stream::noise_field_e,
                                   Stream::noise_field_b};

std::array<std::vector<double>, 3> noise_amplitudes(const Instrument& instrument, int lmax) {
  const auto roots = [](std::vector<double> power) {
    while (!power.empty() && power.back() == 0) power.pop_back();
    for (double& value : power) value = std::sqrt(value);
    return power;
  };
  const NoisePower power = correlated_noise(instrument, lmax);
  return {roots(power.t), roots(power.p), roots(power.p)};
}

// Adds a Gaussian field's order m to a column that begins at l = m.
void add_modes(const DrawKey& key, Stream stream, const std::vector<double>& rms, int m,
               std::span<Complex> column) {
  constexpr int kAtOnce = 256;
  std::array<Complex, kAtOnce> gaussians;
  for (int first = m; first < std::ssize(rms); first += kAtOnce) {
    const int count = std::min(kAtOnce, static_cast<int>(rms.size()) - first);
    mode_gaussians(key, stream, first, m, std::span(gaussians).first(count));
    for (int i = 0; i < count; ++i) column[first - m + i] += rms[first + i] * gaussians[i];
  }
}

}  // namespace

Observer::Observer(const Settings& settings, const Geometry& grid)
    : settings_(settings),
      lmax_(std::max(settings.lmax, 2)),
      beam_(beam_of(settings.instrument, settings.lmax)),
      noise_(noise_amplitudes(settings.instrument, settings.lmax)),
      transform_(lmax_, grid, TransformOptions().epsilon) {}

void Observer::observe(std::int64_t index, const Teb<AlmView>& lensed, View2<double> maps,
                       const Execution& execution) {
  const std::array<FilteredAlm, 3> smoothed{{{"lensed T", lensed.t, beam_.t},
                                             {"lensed E", lensed.e, beam_.p},
                                             {"lensed B", lensed.b, beam_.p}}};
  const DrawKey key{settings_.seeds.noise, index};
  if (lensed.t.empty() && noise_[0].empty() && noise_[1].empty()) {
    for (std::int64_t c = 0; c < maps.rows(); ++c) std::ranges::fill(maps[c], 0.0);
  } else {
    const auto read = [&](int c, int m, std::span<Complex> column) {
      smoothed[c].read(m, column);
      add_modes(key, kNoiseStreams[c], noise_[c], m, column);
    };
    synthesis_pass(lmax_, kStokesSpins, read, transform_.consumer(kStokesSpins, maps, execution),
                   stage(execution, 0, 0.6));
    transform_.write_maps(stage(execution, 0.6, 0.9));
  }
  add_noise(settings_.instrument, key, settings_.grid, maps, stage(execution, 0.9, 1));
}

PlanMemory Observer::memory(int workers) {
  return transform_.synthesis_memory(kStokesSpins, workers);
}

}  // namespace spinlens
