#pragma once

#include <spinlens/core/geometry.hpp>

#include "lensing/operators/roughness.hpp"

// A lensed sky has no band limit, so any quadrature of it aliases. These choose the degree that a
// quadrature must integrate, and docs/conventions.md has the method.
namespace spinlens {

/// It is exact for a sky that is lensed to first order, and no quadrature is coarser.
constexpr int least_quadrature_degree(int band_limit, int lmax) { return 2 * band_limit + lmax; }

/// The degree at which the aliasing in lensed coefficients up to `lmax` stays within alm_epsilon,
/// for Gaussian fields of this power times `excess`.
int lensing_degree(const SkyPower& sky, int band_limit, int lmax, const LensOptions& options,
                   const Excess& excess = {});

/// The same for the inverse, where `sky` has the lensed fields.
int delensing_degree(const SkyPower& sky, int band_limit, int lmax, double alm_epsilon,
                     const Excess& excess = {});

/// The quadrature_rings of a degree that alm_epsilon asks for. Throws std::invalid_argument if it
/// is too high.
Rings checked_rings(int degree, double alm_epsilon);

}  // namespace spinlens
