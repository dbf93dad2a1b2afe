#pragma once

#include <span>
#include <vector>

#include <spinlens/lensing/model_estimator.hpp>

#include "reconstruct/measurement.hpp"

namespace spinlens::reconstruct {

/// The bands of a measurement, within which each L counts by its inverse variance in theory.
class Bands {
 public:
  /// Without `wanted` edges, it chooses as many bands as the pairs support. Throws
  /// std::invalid_argument for edges that are out of order or range, and for too few pairs.
  Bands(const std::vector<int>& wanted, std::int64_t pairs, const Settings& settings,
        ModelEstimator& estimator, const Execution& execution);

  [[nodiscard]] std::size_t count() const { return edges.size() - 1; }
  /// The weighted mean of some values in each band.
  [[nodiscard]] Column mean(std::span<const double> values) const;
  /// The same of a potential's C_L, once it is made that of the convergence.
  [[nodiscard]] Column power(std::span<const double> cl) const;
  /// The sum of each band's weights.
  [[nodiscard]] Column weights() const;

  std::vector<int> edges;
  /// The share of the sky that the data cover.
  double sky_share = 1;
  /// For each L: the theory's C_L of the convergence, and Measurement::wiener.
  Column theory_cl, wiener;

 private:
  Column weight_;
};

}  // namespace spinlens::reconstruct
