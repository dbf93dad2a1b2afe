#pragma once

#include <optional>

#include "lensing/inference/iterative/footprint.hpp"
#include "lensing/inference/iterative/survey.hpp"

namespace spinlens {

/// The forecast of the posterior variance of phi, which scales the search's steps and tells when
/// they no longer matter. Threads may share one.
class PhiVariance {
 public:
  /// `weights` is the inverse variance of Q.
  PhiVariance(const Survey& survey, const Geometry& grid, const MapsIn& weights,
              const Execution& execution);

  /// Multiplies a gradient by the variance, which follows the depth from place to place.
  void multiply(Alm& gradient, const Execution& execution) const;
  /// The B power that the difference of two potentials makes, over that which is forecast to stay.
  [[nodiscard]] double share_of_residual(const Alm& first, const Alm& second,
                                         const Execution& execution) const;

  /// That of the quadratic estimate, at the mean depth.
  std::vector<double> quadratic;
  /// How many modes of phi the data determine.
  double known_modes = 0;
  /// The residual lensing power, over that which the quadratic estimate leaves.
  double improvement = 1;

 private:
  /// Where the survey is shallow or masked, and the root of what its deepest part takes off that.
  std::vector<double> shallow_, gain_;
  std::optional<FootprintWindow> deep_share_;
  /// The B power of each mode, over the residual.
  std::vector<double> importance_;
};

}  // namespace spinlens
