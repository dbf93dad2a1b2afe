#pragma once

#include <vector>

#include "lensing/inference/legs.hpp"

namespace spinlens {

/// For each L up to lmax_phi, whether it forms a triangle of the right parity with a multipole of
/// each leg. Elsewhere the response is exactly zero, and what is computed for it is rounding.
Potentials<std::vector<bool>> degrees_with_triangles(const Legs& legs);

}  // namespace spinlens
