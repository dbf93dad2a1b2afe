#pragma once

#include "lensing/operators/roughness.hpp"

namespace spinlens {

/// Deflection::delens_alm of a sky's CMB by its potentials, which shows both to the meters.
void delens_on(const Geometry& grid, const Sky& sky, double epsilon, const SkyMeters& meters,
               const Teb<AlmRef>& unlensed, const Execution& execution);

}  // namespace spinlens
