#include "lensing/instrument/observer.hpp"

#include <algorithm>
#include <array>

#include "core/harmonics/alm_columns.hpp"

namespace spinlens {
namespace {
constexpr std::array kStokesSpins{0, 2};
}  // namespace

Observer::Observer(const Settings& settings, const Geometry& grid)
    : settings_(settings),
      lmax_(std::max(settings.lmax, 2)),
      beam_(beam_of(settings.instrument, settings.lmax)),
      transform_(lmax_, grid, TransformOptions().epsilon) {}

void Observer::observe(std::int64_t index, const Teb<AlmView>& lensed, View2<double> maps,
                       const Execution& execution) {
  const std::array<FilteredAlm, 3> smoothed{{{"lensed T", lensed.t, beam_.t},
                                             {"lensed E", lensed.e, beam_.p},
                                             {"lensed B", lensed.b, beam_.p}}};
  synthesis_pass(
      lmax_, kStokesSpins,
      [&](int c, int m, std::span<Complex> column) { smoothed[c].read(m, column); },
      transform_.consumer(kStokesSpins, maps, execution), stage(execution, 0, 0.6));
  transform_.write_maps(stage(execution, 0.6, 0.9));
  add_noise(settings_.instrument, {settings_.seeds.noise, index}, settings_.grid, maps,
            stage(execution, 0.9, 1));
}

PlanMemory Observer::memory(int workers) {
  return transform_.synthesis_memory(kStokesSpins, workers);
}

}  // namespace spinlens
