#pragma once

#include "core/cpu/delta/delta_pass.hpp"
#include "core/cpu/delta/reference/delta_matrices.hpp"

namespace spinlens {

/// synthesis_pass, from whole matrices. The degree is the outer loop, so all of G is in memory.
void matrix_synthesis_pass(DeltaMatrices& matrices, int lmax, std::span<const int> spins,
                           const AlmColumnCallback& read, const TorusCallback& consume,
                           const Execution& execution);

/// adjoint_pass, from whole matrices.
void matrix_adjoint_pass(DeltaMatrices& matrices, int lmax, std::span<const int> spins,
                         const TorusCallback& produce, const AlmColumnCallback& write,
                         const Execution& execution);

}  // namespace spinlens
