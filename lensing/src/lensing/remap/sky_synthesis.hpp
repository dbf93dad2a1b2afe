#pragma once

#include <spinlens/lensing/lens.hpp>

#include "core/nufft/field_tables.hpp"

namespace spinlens {

/// What one pass is to fill. Null ones are left out.
struct SkyFields {
  FieldTables* cmb = nullptr;         ///< Spins 0, or 0 and 2
  FieldTables* deflection = nullptr;  ///< Spin 1
  FieldTables* kappa = nullptr;       ///< Spin 0
  FieldTables* gradients = nullptr;   ///< eth T, or eth T, eth P and eth-bar P: spins 1, 3 and 1
};

/// Fills the fields, whose band limit is `lmax`, from one run of the recursion.
/// Throws std::invalid_argument for a coefficient that is not finite.
void synthesize_sky(const Sky& sky, int lmax, Method method, const SkyFields& fields,
                    const Execution& execution);

}  // namespace spinlens
