#pragma once

#include <spinlens/core/transforms.hpp>

#include "core/engine/tables.hpp"
#include "lensing/inference/response.hpp"

namespace spinlens {

/// The fields that the two legs are made from.
struct LegSources {
  Teb<AlmIn> plain, weighted;
  QuadraticEstimator::Input input = QuadraticEstimator::Input::unfiltered;
};

/// Makes every leg of an estimator in one pass, multiplies them ring by ring, and analyses the
/// product. It is a cheap plan until it is run, and then keeps its memory.
class LegProduct {
 public:
  LegProduct(const EstimatorShape& shape, const TransformOptions& options);

  /// Writes the mean of the estimates from each of the sources, times `norm`. They end at lmax_phi,
  /// or are empty.
  void run(const Legs& legs, std::initializer_list<LegSources> sources, PotentialSpectra norm,
           const Potentials<AlmOut>& estimates, const Execution& execution);

  [[nodiscard]] PlanMemory memory(int workers);

 private:
  void write(const Legs& legs, const LegSources& sources, const PotentialSpectra& factors,
             const Potentials<AlmOut>& estimates, Write mode, const Execution& execution);
  /// T times the gradient of its weighted leg, plus the same of polarization.
  [[nodiscard]] MapStream product() const;

  EstimatorShape shape_;
  RingSchedule rings_;
  std::vector<double> weights_;
  /// T and the gradient of its weighted leg, P and the two derivatives of its own, and the product.
  Tables t_, t_gradient_, p_, product_;
};

}  // namespace spinlens
