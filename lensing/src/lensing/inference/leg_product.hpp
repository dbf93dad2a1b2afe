#pragma once

#include "core/cpu/nufft/oversampled_tables.hpp"
#include "core/cpu/nufft/ring_quadrature.hpp"
#include "core/cpu/nufft/table_synthesis.hpp"
#include "core/plan/plan_memory.hpp"
#include "lensing/inference/response.hpp"

namespace spinlens {

/// The fields that the two legs are made from.
struct LegSources {
  Teb<AlmView> plain, weighted;
  QuadraticEstimator::Input input = QuadraticEstimator::Input::unfiltered;
};

/// Makes every leg of an estimator in one pass, multiplies them ring by ring, and analyses the
/// product. It is a cheap plan until it is run, and then keeps its memory.
class LegProduct {
 public:
  LegProduct(const EstimatorShape& shape, double epsilon);

  /// Writes or adds `factors` times the estimates. They end at lmax_phi, or are empty.
  void run(const Legs& legs, const LegSources& sources, const PotentialSpectra& factors,
           const Potentials<AlmRef>& estimates, Write mode, const Execution& execution);

  [[nodiscard]] PlanMemory memory(int workers);

 private:
  struct LegSums;

  TableSynthesis synthesis_of(LegSums sums);
  void multiply(View2<double> values) const;

  EstimatorShape shape_;
  RingSchedule schedule_;
  std::vector<double> weights_;
  OversampledTables tables_;
  RingQuadrature quadrature_;
};

}  // namespace spinlens
