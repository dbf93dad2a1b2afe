#include "lensing/operators/lensed_analysis.hpp"

#include "lensing/operators/accuracy.hpp"
#include "lensing/operators/aliasing.hpp"
#include "lensing/operators/refinement.hpp"

namespace spinlens {

const RingSchedule& LensedAnalysis::rings_for(const SkyTables& sky) {
  const int degree = lensing_degree(sky.power(), sky.band_limit(), chosen_lmax_, sky.options());
  if (degree != degree_) {
    rings_.emplace(checked_rings(degree, sky.options().alm_epsilon), sky.band_limit());
    degree_ = degree;
  }
  return *rings_;
}

Tables& LensedAnalysis::tables_for(const SkyTables& sky) {
  const double epsilon = sky.options().epsilon;
  TablePlan plan{.pass = {std::max(lmax_, 2), epsilon},
                 .spins = sky.spins(stokes_parameters()),
                 .epsilon = kLaterStageShare * epsilon,
                 .precision = sky.options().precision};
  if (plan.stores_floats()) plan.pass.first_single_degree = usual_single_degree(plan.lmax());
  return tables_.planned(plan.on(sky.options().device));
}

void LensedAnalysis::run(const SkyTables& sky, const Teb<AlmOut>& lensed,
                         const Execution& execution) {
  const auto integrate = [&](const RingSchedule& rings, SkyRoughness* roughness,
                             const Teb<AlmOut>& result, const Execution& part) {
    tables_for(sky).analyze(sky.lensed(stokes_parameters(), roughness), rings,
                            ring_weights(rings.geometry()),
                            sinks_of(std::array{result.t, result.e, result.b}), part);
  };
  const RingSchedule& rings = rings_for(sky);
  SkyRoughness roughness(sky.power(), degree_);
  integrate(rings, &roughness, lensed, execution);

  const auto degree_for = [&](const Excess& excess) {
    return lensing_degree(sky.power(), sky.band_limit(), lmax_, sky.options(), excess);
  };
  if (degree_for(roughness.excess()) <= degree_for({})) return;
  const auto integral = [&](const Rings& finer, const Teb<AlmOut>& result) {
    integrate({finer, sky.band_limit()}, nullptr, result, stage(execution, 1, 1));
  };
  refine(degree_, integral, sky.power(), sky.options(), lensed);
}

PlanMemory LensedAnalysis::memory(const SkyTables& sky, int workers) {
  const RingSchedule& rings = rings_for(sky);
  return tables_for(sky).analysis_memory(sky.lensed(stokes_parameters()), rings, workers) +=
         {rings.memory()};
}

}  // namespace spinlens
