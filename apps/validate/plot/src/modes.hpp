#pragma once

#include <spinlens/core/execution.hpp>
#include <spinlens/core/geometry.hpp>
#include <spinlens/lensing/products.hpp>

// Maps of scalar fields such as E and B, which no file stores.
namespace spinlens::plot {

/// The highest multipole that analysis recovers from a map on this full-sky grid.
int highest_multipole(const Geometry& grid);

/// The band limit up to which lensing a sky puts enough power to matter in an analysis of its B.
int lensed_reach(const Geometry& grid, int band_limit);

/// The coefficients of T, E and B up to `lmax`, which must not exceed highest_multipole. A B that
/// is only the rounding error of the analysis is set to zero.
Array analyse_modes(const Array& tqu, const Geometry& grid, int lmax, const Execution& execution);

/// Makes a scalar map of each row of coefficients, from its multipoles up to `lmax`.
Array scalar_maps(const Array& alm, int lmax, const Geometry& grid, const Execution& execution);

}  // namespace spinlens::plot
