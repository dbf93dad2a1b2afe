#pragma once

#include "core/cpu/nufft/ring_quadrature.hpp"
#include "core/plan/plan_memory.hpp"
#include "lensing/operators/sky_tables.hpp"

namespace spinlens {

/// Lenses a CMB onto Gauss-Legendre rings, and analyses them as they come. It is a cheap plan until
/// it is run, and then keeps its memory.
class LensedAnalysis {
 public:
  /// The rings integrate `degree`. `band_limit` is that of the unlensed sky, and `lmax` that of the
  /// result. The CMB has been selected in `tables`, which must outlive this.
  /// Throws std::invalid_argument if the degree is too high for any grid.
  LensedAnalysis(const SkyTables& tables, int degree, int band_limit, int lmax);

  [[nodiscard]] int degree() const { return degree_; }

  /// Takes the memory of the plan and of a result ahead of `run`.
  void allocate(const Teb<AlmRef>& lensed, const Execution& execution);
  /// `power` is that of the sky in the tables. A sky that is too rough for these rings is refined,
  /// which takes more memory.
  void run(const SkyPower& power, const Teb<AlmRef>& lensed, const Execution& execution);

  [[nodiscard]] PlanMemory memory(double rms_deflection, int workers) const;

 private:
  LensedAnalysis(const SkyTables& tables, const Rings& rings, int band_limit, int lmax);
  void integrate(const SkyMeters& meters, const Teb<AlmRef>& lensed, const Execution& execution);

  const SkyTables& tables_;
  int degree_ = 0;
  int band_limit_;
  RingSchedule schedule_;
  std::vector<double> weights_;
  RingQuadrature quadrature_;
};

}  // namespace spinlens
