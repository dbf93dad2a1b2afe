#include "lensing/remap/lensed_analysis.hpp"

#include <algorithm>
#include <array>

#include "core/base/pages.hpp"
#include "lensing/remap/aliasing.hpp"

namespace spinlens {

LensedAnalysis::LensedAnalysis(const SkyTables& tables, int degree, int band_limit, int lmax,
                               double epsilon)
    : tables_(tables),
      degree_(degree),
      epsilon_(epsilon),
      schedule_(quadrature_rings(degree), band_limit),
      weights_(ring_weights(schedule_.geometry())),
      quadrature_(std::max(lmax, 2), tables.spins(SkyTable::cmb), schedule_, 0.1 * epsilon) {}

void LensedAnalysis::allocate(const Teb<AlmRef>& lensed, const Execution& execution) {
  quadrature_.allocate(execution);
  for (const AlmRef& field : {lensed.t, lensed.e, lensed.b}) {
    touch_pages(std::as_writable_bytes(field.values()), execution);
  }
}

void LensedAnalysis::run(const Teb<AlmRef>& lensed, const Execution& execution) {
  constexpr double kMapShare = 0.6;
  const std::vector<int>& spins = quadrature_.spins();
  schedule_.stream(
      static_cast<int>(component_spins(spins).size()),
      chain({tables_.lensed(SkyTable::cmb, execution), quadrature_.collector(execution)}),
      stage(execution, 0, kMapShare));
  const std::array fields{lensed.t, lensed.e, lensed.b};
  adjoint_pass(quadrature_.lmax(), spins, quadrature_.producer(weights_, execution),
               column_writer(fields), stage(execution, kMapShare, 1), epsilon_);
}

PlanMemory LensedAnalysis::memory(double rms_deflection, int workers) const {
  return {schedule_.memory() + quadrature_.memory(),
          std::max(tables_.lensed_memory(SkyTable::cmb, schedule_, rms_deflection, workers),
                   pass_memory(quadrature_.lmax(), quadrature_.spins(), workers,
                               quadrature_.producer_memory()))};
}

}  // namespace spinlens
