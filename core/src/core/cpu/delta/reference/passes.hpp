#pragma once

#include <spinlens/core/transforms.hpp>

#include "core/cpu/delta/delta_pass.hpp"
#include "core/cpu/delta/reference/delta_matrices.hpp"

namespace spinlens {

/// synthesis_pass and adjoint_pass, by the recursion that the options name.
class Passes {
 public:
  /// Makes a table if one is needed and the options hold none. `spins` must outlive the passes.
  Passes(int lmax, std::span<const int> spins, const TransformOptions& options,
         const Execution& execution);

  void synthesize(const AlmColumnCallback& read, const TorusCallback& consume,
                  const Execution& execution, double epsilon) const;
  void adjoint(const TorusCallback& produce, const AlmColumnCallback& write,
               const Execution& execution, double epsilon) const;

 private:
  /// Null for the recursion in degree, which never forms a matrix.
  [[nodiscard]] std::unique_ptr<DeltaMatrices> matrices() const;

  int lmax_;
  std::span<const int> spins_;
  Recursion recursion_;
  DeltaTable table_;
};

}  // namespace spinlens
