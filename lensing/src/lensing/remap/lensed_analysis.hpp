#pragma once

#include "core/base/plan_memory.hpp"
#include "core/nufft/ring_quadrature.hpp"
#include "lensing/remap/sky_tables.hpp"

namespace spinlens {

/// Lenses a CMB onto Gauss-Legendre rings, and analyses them as they come. It is a cheap plan until
/// it is run, and then keeps its memory.
class LensedAnalysis {
 public:
  /// The rings integrate `degree`. `band_limit` is that of the unlensed sky, and `lmax` that of the
  /// result. The CMB has been selected in `tables`, which must outlive this.
  LensedAnalysis(const SkyTables& tables, int degree, int band_limit, int lmax, double epsilon);

  [[nodiscard]] int degree() const { return degree_; }

  /// Takes the memory of the plan and of a result ahead of `run`.
  void allocate(const Teb<AlmRef>& lensed, const Execution& execution);
  void run(const Teb<AlmRef>& lensed, const Execution& execution);

  [[nodiscard]] PlanMemory memory(double rms_deflection, int workers) const;

 private:
  const SkyTables& tables_;
  int degree_;
  double epsilon_;
  RingSchedule schedule_;
  std::vector<double> weights_;
  RingQuadrature quadrature_;
};

}  // namespace spinlens
