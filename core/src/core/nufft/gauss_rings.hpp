#pragma once

#include <vector>

#include <spinlens/core/execution.hpp>

#include "core/grids/rings.hpp"

namespace spinlens {

/// Gauss-Legendre rings whose sum, with their pixel areas, integrates every degree up to `degree`.
/// They hold fewer pixels towards the poles.
std::vector<Ring> gauss_legendre_rings(int degree, const Execution& execution);

}  // namespace spinlens
