#include "lensing/inference/filter/pixel_filter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "lensing/theory/series.hpp"

namespace spinlens {
namespace {

// Real data hold at least their noise, and no more than the model and a monopole allow. The pixels
// that are zero do not count, so that a point source passes.
void check_unit(const PixelValues& data, const ObservedPixels& pixels, const FilterModel& model) {
  constexpr double kLeast = 1e-4, kMost = 1e10;
  const int maps = pixels.stokes().count;
  double over_noise = 0, over_all = 0;
  for (int c = 0; c < maps; ++c) {
    double signal = 0, noise_sum = 0, total_sum = 0, count = 0;
    for (int l = 0; l < std::ssize(model.isotropic); ++l) {
      signal += theory::mode_density(l) *
                (c == 0 && maps != 2 ? model.isotropic[l].tt : model.isotropic[l].ee);
    }
    for (std::size_t i = c; i < data.size(); i += maps) {
      if (data[i] == 0) continue;
      noise_sum += data[i] * data[i] / pixels.variance()[i];
      total_sum += data[i] * data[i] / (pixels.variance()[i] + signal);
      ++count;
    }
    over_noise = std::fmax(over_noise, noise_sum / count);
    over_all = std::fmax(over_all, total_sum / count);
  }
  if (over_all == 0 || (over_noise > kLeast && over_all < kMost)) return;
  const bool is_faint = over_all < kMost;
  throw std::invalid_argument(fmt::format(
      "the maps have {:.1e} times the rms of {}, so they cannot be in the unit of the spectra and "
      "the inverse variance. All three must be in μK",
      std::sqrt(is_faint ? over_noise : over_all),
      is_faint ? "their noise" : "the sky and the noise"));
}

}  // namespace

Stokes stokes_of(const MapsIn& weights, const Geometry& grid) {
  if (weights.rows() < 1 || weights.rows() > 3 || weights.columns() != grid.pixel_count()) {
    throw std::invalid_argument(fmt::format(
        "there are {} maps of inverse variance with {} pixels, but there must be 1, 2 or 3 with {}",
        weights.rows(), weights.columns(), grid.pixel_count()));
  }
  return {static_cast<int>(weights.rows())};
}

PixelFilter::PixelFilter(const Spectra& cl, const Geometry& grid, int lmax, const MapsIn& weights,
                         const FilterOptions& options, const Execution& execution)
    : model_(cl, lmax, stokes_of(weights, grid), options),
      pixels_(grid, lmax, weights, stage(execution, 0, 0)),
      turned_(pixels_.turned_to_pole(stage(execution, 0, 0))),
      map_size_(grid.pixel_count()) {
  model_.observe(pixels_.depths());
  const ObservedPixels& solved = turned_ ? *turned_ : pixels_;
  plan_ = solved.plan(model_.epsilon, model_.precision);
  plan_.pass.factors = make_kept_factors();
  solver_.emplace(solved, model_, execution);
}

PixelValues PixelFilter::checked_values(const MapsIn& maps, const Execution& execution) const {
  if (maps.rows() != pixels_.stokes().count || maps.columns() != map_size_) {
    throw std::invalid_argument(
        fmt::format("there are {} maps of {} pixels, but the inverse variance has {} of {}",
                    maps.rows(), maps.columns(), pixels_.stokes().count, map_size_));
  }
  PixelValues data = pixels_.values_of(maps, execution);
  check_unit(data, pixels_, model_);
  return data;
}

// A patch is solved at the pole. Its weighted data then give the coefficients in its own frame.
FilterSolver::Solution PixelFilter::solve(PixelValues data, const Execution& execution,
                                          std::optional<int> enough) const {
  std::optional<FilterSolver::Solution> found;
  tables_.use([&](Tables& own) {
    if (turned_) data = turned_->turn(Direction::forward, data);
    found =
        (*solver_)(std::move(data), own.planned(plan_), {turned_ != nullptr, enough}, execution);
  });
  if (turned_) {
    Tables own(pixels_.plan(std::max(model_.epsilon / 10, 1e-13), Precision::float64));
    found->alms = FieldAlms(pixels_.stokes(), lmax(), own.plan().pass.orders());
    pixels_.adjoint(own, turned_->turn(Direction::adjoint, found->weighted), found->alms.sinks(),
                    {execution.threads, execution.cancelled});
  }
  return std::move(*found);
}

}  // namespace spinlens
