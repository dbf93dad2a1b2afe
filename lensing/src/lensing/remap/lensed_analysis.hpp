#pragma once

#include <vector>

#include "core/nufft/ring_quadrature.hpp"

namespace spinlens {

/// Analyses lensed maps that arrive ring by ring, on a grid that is free of aliasing.
class LensedAnalysis {
 public:
  /// `band_limit` is that of the unlensed sky, and `lmax` that of the result.
  LensedAnalysis(int band_limit, int lmax, std::vector<int> spins, double epsilon,
                 const Execution& execution);

  [[nodiscard]] bool serves(int lmax, const std::vector<int>& spins) const {
    return lmax == lmax_ && spins == spins_;
  }
  [[nodiscard]] const RingSchedule& pixels() const { return pixels_; }
  RingSink sink(const Execution& execution) { return quadrature_.sink(execution); }

  /// To be called once the sink has had every ring.
  void finish(const Teb<AlmRef>& alm, const Execution& execution) const;

 private:
  int lmax_, pass_lmax_;
  std::vector<int> spins_;
  RingSchedule pixels_;
  RingQuadrature quadrature_;
};

}  // namespace spinlens
