#include "lensing/operators/deflected_grid.hpp"

#include <algorithm>

#include "core/transforms/checks.hpp"
#include "lensing/fields/sky_power.hpp"
#include "lensing/operators/accuracy.hpp"

namespace spinlens {

DeflectedGrid::DeflectedGrid(AlmIn phi, AlmIn curl, const Geometry& grid,
                             const LensOptions& options, const Meter& meter,
                             const Execution& execution)
    : phi_(copy_of(phi)),
      curl_(copy_of(curl)),
      potentials_({.phi = phi_, .curl = curl_}),
      epsilon_(options.epsilon),
      precision_(options.precision),
      device_(options.device),
      // The fields' band limit is not known yet, and is seldom far below this.
      pixels_(grid, std::max(potentials_.band_limit(), 1024)),
      margins_(pixels_.batches().size()),
      deflection_(sample_deflection(meter, execution)) {}

// d is accurate enough for fields of any band limit.
KeptMaps DeflectedGrid::sample_deflection(const Meter& meter, const Execution& execution) {
  const int lmax = std::max(potentials_.band_limit(), 1);
  const double rms = rms_of(SkyPower(potentials_, stage(execution, 0, 0)).d);
  TablePlan plan = plan_tables(pixels_, lmax, std::array{1},
                               deflection_epsilon(kStencilShare * epsilon_, kMaxBandLimit, rms));
  plan.potentials = curl_.empty() ? 1 : 2;
  plan.pass.confine(plan.colatitudes, plan.spins, true);
  Tables tables(plan.on(device_));
  tables.synthesize(potentials().coefficients(potentials_, lmax), stage(execution, 0, 0.6));
  const auto note_margin = [&](const RingBatch& batch, View2<const double> d) {
    margins_[batch.index] = longest_step(d);
    if (meter) meter(batch, d);
  };
  return {tables.at_pixels(), tables, pixels_, note_margin, stage(execution, 0.6, 1)};
}

Rays DeflectedGrid::rays(bool transports) const {
  return {deflection_.maps, margins_.empty() ? 0 : std::ranges::max(margins_), transports,
          margins_};
}

// No lock is held while it is made, since that may poll its caller.
std::shared_ptr<const Jacobian> DeflectedGrid::jacobian(const Execution& execution) const {
  if (const std::scoped_lock lock(mutex_); jacobian_) return jacobian_;
  auto made = std::make_shared<const Jacobian>(potentials_, deflection_.maps, pixels_,
                                               kLaterStageShare * epsilon_, device_, execution);
  const std::scoped_lock lock(mutex_);
  if (!jacobian_) jacobian_ = std::move(made);
  return jacobian_;
}

template <class Work>
void DeflectedGrid::with_sides(const Work& work) const {
  sides_.use([&](Sides& sides) {
    work(sides);
    if (!sides.factors) sides.factors = make_kept_factors();
  });
}

Tables& DeflectedGrid::lensed(Sides& sides, std::span<const int> spins, int lmax) const {
  TablePlan plan = plan_tables(pixels_, lmax, spins, (1 - kStencilShare) * epsilon_, precision_);
  plan.pass.factors = sides.factors;
  return sides.lensed.planned(plan.on(device_));
}

// Both sides have the finer one's pass, so that they can share its factors.
Tables& DeflectedGrid::unlensed(Sides& sides, std::span<const int> spins, int lmax) const {
  TablePlan plan =
      plan_tables(pixels_, lmax, spins, kStencilShare * epsilon_, precision_, rays().reach);
  plan.pass.epsilon = table_epsilon(pixels_.geometry(), lmax, (1 - kStencilShare) * epsilon_);
  plan.pass.factors = sides.factors;
  return sides.unlensed.planned(plan.on(device_));
}

void DeflectedGrid::lens(const Inputs& fields, bool transports, MapsOut maps,
                         const Execution& execution) const {
  with_sides([&](Sides& sides) {
    Tables& tables = unlensed(sides, fields.spins, fields.band_limit());
    tables.synthesize(sources_of(fields.views), stage(execution, 0, 0.5));
    write_maps(tables.along(rays(transports)), pixels_, maps, stage(execution, 0.5, 1));
  });
}

void DeflectedGrid::lens_alm(const Inputs& from, bool transports, const Outputs& to,
                             const Execution& execution) const {
  const std::vector<double> weights = ring_weights(pixels_.geometry());
  with_sides([&](Sides& sides) {
    Tables& tables = unlensed(sides, from.spins, from.band_limit());
    tables.synthesize(sources_of(from.views), stage(execution, 0, 0.3));
    lensed(sides, to.spins, to.band_limit())
        .analyze(tables.along(rays(transports)), pixels_, weights, sinks_of(to.views),
                 stage(execution, 0.3, 1));
  });
}

void DeflectedGrid::adjoint(const MapStream& maps, bool transports, const Outputs& fields,
                            const Execution& execution) const {
  with_sides([&](Sides& sides) {
    unlensed(sides, fields.spins, fields.band_limit())
        .analyze_along(maps, pixels_, rays(transports), sinks_of(fields.views), execution);
  });
}

void DeflectedGrid::adjoint_alm(const Inputs& from,
                                const std::function<MapStream(const MapStream&)>& weigh,
                                bool transports, const Outputs& to,
                                const Execution& execution) const {
  with_sides([&](Sides& sides) {
    Tables& tables = lensed(sides, from.spins, from.band_limit());
    tables.synthesize(sources_of(from.views), stage(execution, 0, 0.3));
    unlensed(sides, to.spins, to.band_limit())
        .analyze_along(weigh(tables.at_pixels()), pixels_, rays(transports), sinks_of(to.views),
                       stage(execution, 0.3, 1));
  });
}

MapStream DeflectedGrid::inverse_weighted(const MapStream& maps, int lmax,
                                          const Execution& execution) const {
  check_analysis_grid(pixels_.geometry(), lmax);
  const MapStream by_weights = weighted(maps, ring_weights(pixels_.geometry()));
  return multiplied(by_weights, jacobian(stage(execution, 0, 0))->positive_map());
}

std::size_t DeflectedGrid::memory(std::span<const int> spins, int unlensed_lmax, int lensed_lmax,
                                  int workers) const {
  const std::size_t kept = pixels_.memory() + deflection_.bytes + phi_.values().size_bytes() +
                           curl_.values().size_bytes();
  if (spins.empty() || margins_.empty()) return kept;
  Sides sides;
  Tables& from = unlensed(sides, spins, unlensed_lmax);
  Tables& to = lensed(sides, spins, lensed_lmax);
  PlanMemory memory = to.analysis_memory(from.along(rays()), pixels_, workers);
  memory.kept = std::max(memory.kept, to.memory());
  memory += synthesis_memory(std::array{Synthesis{&from}}, workers);
  return kept + memory.peak() + std::max(factor_memory(from.plan()), factor_memory(to.plan()));
}

}  // namespace spinlens
