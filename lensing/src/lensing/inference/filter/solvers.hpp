#pragma once

#include <optional>

#include "lensing/inference/filter/dipole_fit.hpp"
#include "lensing/inference/filter/filter_model.hpp"
#include "lensing/inference/filter/sparse_factor.hpp"

namespace spinlens {

/// Finds Y^T Cov^-1 d by conjugate gradients, where Y is the synthesis and Cov = Y S Y^T + N.
/// Threads may share one.
class FilterSolver {
 public:
  /// Both must outlive it.
  FilterSolver(const ObservedPixels& pixels, const FilterModel& model, const Execution& execution);

  struct Solution {
    FieldAlms alms;
    int iterations;
    /// Cov^-1 d, if it was asked for.
    PixelValues weighted;
  };
  /// These two count only for a masked sky.
  struct Wishes {
    bool keeps_weighted = false;
    /// It stops after so many iterations, converged or not.
    std::optional<int> enough;
  };
  /// The tables have the pixels' plan.
  [[nodiscard]] Solution operator()(PixelValues data, Tables& tables, const Wishes& wishes,
                                    const Execution& execution) const;

 private:
  [[nodiscard]] Solution in_pixels(PixelValues residual, Tables& tables, const Wishes& wishes,
                                   const Execution& execution) const;
  [[nodiscard]] Solution in_harmonics(PixelValues data, Tables& tables,
                                      const Execution& execution) const;

  const ObservedPixels& pixels_;
  const FilterModel& model_;
  /// An even full sky needs none.
  std::optional<SparseFactor> factor_;
  std::optional<DipoleFit> dipole_;
};

}  // namespace spinlens
