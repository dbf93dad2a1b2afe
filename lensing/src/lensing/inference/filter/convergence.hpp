#pragma once

#include <deque>
#include <vector>

#include "lensing/inference/filter/field_alms.hpp"

namespace spinlens {

/// When to stop conjugate gradients. A small residual alone proves little, so a solve ends only
/// once no half octave of any field has moved by more than the tolerance in its last fifth.
class Convergence {
 public:
  /// Each degree of the solution counts with its `gains`. `variances` are about those of the data,
  /// by which a band that is all but empty is recognized. Both must outlive this.
  Convergence(Stokes stokes, std::span<const TebMatrix> gains, std::span<const TebMatrix> variances,
              double tolerance, const Execution& execution);

  /// Call it after each step. `residual` is the square of the preconditioned residual over that at
  /// the start. It reports the progress, and throws std::runtime_error if there is no hope.
  bool is_reached(const FieldAlms& solution, double residual);
  [[nodiscard]] int iterations() const { return iterations_; }

 private:
  /// The largest relative change of a band.
  [[nodiscard]] double movement(const FieldAlms& now, const FieldAlms& before) const;

  Stokes stokes_;
  std::span<const TebMatrix> gains_, variances_;
  double tolerance_;
  Execution execution_;
  int iterations_ = 0, next_look_ = 1;
  double progress_ = 0;
  /// The solutions at the last two looks.
  std::deque<FieldAlms> earlier_;
};

}  // namespace spinlens
