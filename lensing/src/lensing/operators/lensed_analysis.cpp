#include "lensing/operators/lensed_analysis.hpp"

#include <algorithm>
#include <array>

#include "core/base/pages.hpp"
#include "lensing/operators/aliasing.hpp"
#include "lensing/operators/refinement.hpp"

namespace spinlens {

LensedAnalysis::LensedAnalysis(const SkyTables& tables, int degree, int band_limit, int lmax)
    : LensedAnalysis(tables, checked_rings(degree, tables.options().alm_epsilon), band_limit,
                     lmax) {
  degree_ = degree;
}

LensedAnalysis::LensedAnalysis(const SkyTables& tables, const Rings& rings, int band_limit,
                               int lmax)
    : tables_(tables),
      band_limit_(band_limit),
      schedule_(rings, band_limit),
      weights_(ring_weights(schedule_.geometry())),
      quadrature_(std::max(lmax, 2), tables.spins(SkyTable::cmb), schedule_,
                  0.1 * tables.options().epsilon) {}

void LensedAnalysis::allocate(const Teb<AlmRef>& lensed, const Execution& execution) {
  quadrature_.allocate(execution);
  for (const AlmRef& field : {lensed.t, lensed.e, lensed.b}) {
    touch_pages(std::as_writable_bytes(field.values()), execution);
  }
}

void LensedAnalysis::run(const SkyPower& power, const Teb<AlmRef>& lensed,
                         const Execution& execution) {
  SkyRoughness roughness(power, degree_);
  integrate(roughness.meters(), lensed, execution);
  const int lmax = lensed.t.lmax();
  const auto degree_for = [&](const Excess& excess) {
    return lensing_degree(power, band_limit_, lmax, tables_.options(), excess);
  };
  if (degree_for(roughness.excess()) <= degree_for({})) return;
  const auto integral = [&](const Rings& rings, const Teb<AlmRef>& finer) {
    LensedAnalysis(tables_, rings, band_limit_, lmax).integrate({}, finer, stage(execution, 1, 1));
  };
  refine(degree_, integral, power, tables_.options(), lensed);
}

void LensedAnalysis::integrate(const SkyMeters& meters, const Teb<AlmRef>& lensed,
                               const Execution& execution) {
  constexpr double kMapShare = 0.6;
  const std::vector<int>& spins = quadrature_.spins();
  schedule_.stream(static_cast<int>(component_spins(spins).size()),
                   chain({tables_.lensed_cmb(meters, execution), quadrature_.collector(execution)}),
                   stage(execution, 0, kMapShare));
  const std::array fields{lensed.t, lensed.e, lensed.b};
  adjoint_pass(quadrature_.lmax(), spins, quadrature_.producer(weights_, execution),
               column_writer(fields), stage(execution, kMapShare, 1), tables_.options().epsilon);
}

PlanMemory LensedAnalysis::memory(double rms_deflection, int workers) const {
  return {schedule_.memory() + quadrature_.memory(),
          std::max(tables_.lensed_memory(SkyTable::cmb, schedule_, rms_deflection, workers),
                   pass_memory(quadrature_.lmax(), quadrature_.spins(), workers,
                               quadrature_.producer_memory()))};
}

}  // namespace spinlens
