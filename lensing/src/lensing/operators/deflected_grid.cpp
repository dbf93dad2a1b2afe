#include "lensing/operators/deflected_grid.hpp"

#include <algorithm>
#include <cmath>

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
      pixels_(std::make_shared<RingSchedule>(grid, std::max(potentials_.band_limit(), 1024))),
      margins_(pixels_->batches().size()),
      deflection_(sample_deflection(meter, execution)) {}

DeflectedGrid::DeflectedGrid(const DeflectedGrid& like, AlmIn phi, AlmIn curl,
                             const Execution& execution)
    : phi_(copy_of(phi)),
      curl_(copy_of(curl)),
      potentials_({.phi = phi_, .curl = curl_}),
      epsilon_(like.epsilon_),
      precision_(like.precision_),
      device_(like.device_),
      pixels_(like.pixels_),
      margins_(like.margins_.size()),
      deflection_(sample_deflection(Meter(), execution)),
      sides_(like.sides_) {}

void DeflectedGrid::synthesize_deflection(const SkyFields& fields, double epsilon, Tables& tables,
                                          const Execution& execution) const {
  const int lmax = std::max(fields.band_limit(), 1);
  TablePlan plan = plan_tables(*pixels_, lmax, std::array{1}, epsilon);
  plan.potentials = fields.contains("curl") ? 2 : 1;
  plan.pass.confine(plan.colatitudes, plan.spins, true);
  tables.planned(plan.on(device_)).synthesize(potentials().coefficients(fields, lmax), execution);
}

// d is accurate enough for fields of any band limit.
KeptMaps DeflectedGrid::sample_deflection(const Meter& meter, const Execution& execution) {
  const double rms = rms_of(SkyPower(potentials_, stage(execution, 0, 0)).d);
  Tables tables;
  synthesize_deflection(potentials_,
                        deflection_epsilon(kStencilShare * epsilon_, kMaxBandLimit, rms), tables,
                        stage(execution, 0, 0.6));
  const auto note_margin = [&](const RingBatch& batch, View2<const double> d) {
    margins_[batch.index] = longest_step(d);
    if (meter) meter(batch, d);
  };
  return {tables.at_pixels(), tables, *pixels_, note_margin, stage(execution, 0.6, 1)};
}

Rays DeflectedGrid::rays(bool transports) const {
  return {deflection_.maps, margins_.empty() ? 0 : std::ranges::max(margins_), transports,
          margins_};
}

// No lock is held while it is made, since that may poll its caller.
std::shared_ptr<const Jacobian> DeflectedGrid::jacobian(const Execution& execution) const {
  if (const std::scoped_lock lock(mutex_); jacobian_) return jacobian_;
  const LensOptions options{
      .epsilon = kLaterStageShare * epsilon_, .precision = precision_, .device = device_};
  auto made =
      std::make_shared<const Jacobian>(potentials_, deflection_.maps, *pixels_, options, execution);
  const std::scoped_lock lock(mutex_);
  if (!jacobian_) jacobian_ = std::move(made);
  return jacobian_;
}

template <class Work>
void DeflectedGrid::with_sides(const Work& work) const {
  sides_->use([&](Sides& sides) {
    work(sides);
    if (!sides.factors) sides.factors = make_kept_factors();
  });
}

Tables& DeflectedGrid::lensed(Sides& sides, std::span<const int> spins, int lmax) const {
  TablePlan plan = plan_tables(*pixels_, lmax, spins, (1 - kStencilShare) * epsilon_, precision_);
  plan.pass.factors = sides.factors;
  return sides.lensed.planned(plan.on(device_));
}

// Both sides have the finer one's pass, so that they can share its factors.
Tables& DeflectedGrid::unlensed(Sides& sides, std::span<const int> spins, int lmax) const {
  TablePlan plan =
      plan_tables(*pixels_, lmax, spins, kStencilShare * epsilon_, precision_, rays().reach);
  plan.pass.epsilon = table_epsilon(pixels_->geometry(), lmax, (1 - kStencilShare) * epsilon_);
  plan.pass.factors = sides.factors;
  return sides.unlensed.planned(plan.on(device_));
}

void DeflectedGrid::lens(const Inputs& fields, bool transports, MapsOut maps,
                         const Execution& execution) const {
  with_sides([&](Sides& sides) {
    Tables& tables = unlensed(sides, fields.spins, fields.band_limit());
    tables.synthesize(sources_of(fields.views), stage(execution, 0, 0.5));
    write_maps(tables.along(rays(transports)), *pixels_, maps, stage(execution, 0.5, 1));
  });
}

void DeflectedGrid::lens_alm(const Inputs& from, bool transports, const Outputs& to,
                             const Execution& execution, const Weigh& weigh) const {
  const std::vector<double> weights = ring_weights(pixels_->geometry());
  with_sides([&](Sides& sides) {
    Tables& tables = unlensed(sides, from.spins, from.band_limit());
    tables.synthesize(sources_of(from.views), stage(execution, 0, 0.3));
    const MapStream maps = tables.along(rays(transports));
    lensed(sides, to.spins, to.band_limit())
        .analyze(weigh ? weigh(maps) : maps, *pixels_, weights, sinks_of(to.views),
                 stage(execution, 0.3, 1));
  });
}

void DeflectedGrid::adjoint(const MapStream& maps, bool transports, const Outputs& fields,
                            const Execution& execution) const {
  with_sides([&](Sides& sides) {
    unlensed(sides, fields.spins, fields.band_limit())
        .analyze_along(maps, *pixels_, rays(transports), sinks_of(fields.views), execution);
  });
}

void DeflectedGrid::adjoint_alm(const Inputs& from, const Weigh& weigh, bool transports,
                                const Outputs& to, const Execution& execution) const {
  with_sides([&](Sides& sides) {
    Tables& tables = lensed(sides, from.spins, from.band_limit());
    tables.synthesize(sources_of(from.views), stage(execution, 0, 0.3));
    unlensed(sides, to.spins, to.band_limit())
        .analyze_along(weigh(tables.at_pixels()), *pixels_, rays(transports), sinks_of(to.views),
                       stage(execution, 0.3, 1));
  });
}

MapStream DeflectedGrid::lensed_gradients(Sides& sides, const Derivative& derivative,
                                          const Execution& execution) const {
  Tables& tables = unlensed(sides, derivative.spins(), derivative.lmax());
  tables.synthesize(derivative.sources(), execution);
  return tables.along(rays());
}

void DeflectedGrid::analyze_gradient(Sides& sides, const MapStream& gradient,
                                     std::span<const double> weights,
                                     const std::array<AlmOut, 2>& potentials,
                                     const Execution& execution) const {
  const int lmax = std::max({potentials[0].lmax(), potentials[1].lmax(), 1});
  std::vector<double> root(lmax + 1);
  for (int l = 0; l <= lmax; ++l) root[l] = std::sqrt(l * (l + 1.0));
  TablePlan plan =
      plan_tables(*pixels_, lmax, std::array{1}, (1 - kStencilShare) * epsilon_, precision_);
  plan.pass.factors = sides.factors;
  sides.vectors.planned(plan.on(device_))
      .analyze(gradient, *pixels_, weights,
               std::array{filtered(sink_of(potentials[0]), root),
                          filtered(sink_of(potentials[1]), root)},
               execution);
}

void DeflectedGrid::jvp(const Derivative& derivative, AlmIn phi, AlmIn curl, MapsOut maps,
                        const Execution& execution) const {
  with_sides([&](Sides& sides) {
    synthesize_deflection(SkyFields({.phi = phi, .curl = curl}), kLaterStageShare * epsilon_,
                          sides.vectors, stage(execution, 0, 0.1));
    const MapStream lensed = lensed_gradients(sides, derivative, stage(execution, 0.1, 0.5));
    write_maps(derivative.apply(lensed, deflection_.maps, sides.vectors.at_pixels()), *pixels_,
               maps, stage(execution, 0.5, 1));
  });
}

void DeflectedGrid::vjp(const Derivative& derivative, const MapStream& maps, AlmOut phi,
                        AlmOut curl, const Execution& execution) const {
  with_sides([&](Sides& sides) {
    const MapStream lensed = lensed_gradients(sides, derivative, stage(execution, 0, 0.4));
    analyze_gradient(sides, derivative.transposed(lensed, deflection_.maps, maps), {}, {phi, curl},
                     stage(execution, 0.4, 1));
  });
}

void DeflectedGrid::vjp_alm(const Derivative& derivative, const Inputs& fields, AlmOut phi,
                            const Execution& execution) const {
  with_sides([&](Sides& sides) {
    Tables& tables = lensed(sides, fields.spins, fields.band_limit());
    tables.synthesize(sources_of(fields.views), stage(execution, 0, 0.15));
    const MapStream gradients = lensed_gradients(sides, derivative, stage(execution, 0.15, 0.4));
    analyze_gradient(sides, derivative.transposed(gradients, deflection_.maps, tables.at_pixels()),
                     ring_weights(pixels_->geometry()), {phi, AlmOut()}, stage(execution, 0.4, 1));
  });
}

MapStream DeflectedGrid::inverse_weighted(const MapStream& maps, int lmax,
                                          const Execution& execution) const {
  check_analysis_grid(pixels_->geometry(), lmax);
  const MapStream by_weights = weighted(maps, ring_weights(pixels_->geometry()));
  return multiplied(by_weights, jacobian(stage(execution, 0, 0))->positive_map());
}

std::size_t DeflectedGrid::memory(std::span<const int> spins, int unlensed_lmax, int lensed_lmax,
                                  int workers) const {
  const std::size_t kept = pixels_->memory() + deflection_.bytes + phi_.values().size_bytes() +
                           curl_.values().size_bytes();
  if (spins.empty() || margins_.empty()) return kept;
  Sides sides;
  Tables& from = unlensed(sides, spins, unlensed_lmax);
  Tables& to = lensed(sides, spins, lensed_lmax);
  PlanMemory memory = to.analysis_memory(from.along(rays()), *pixels_, workers);
  memory.kept = std::max(memory.kept, to.memory());
  memory += synthesis_memory(std::array{Synthesis{&from}}, workers);
  return kept + memory.peak() + std::max(factor_memory(from.plan()), factor_memory(to.plan()));
}

}  // namespace spinlens
