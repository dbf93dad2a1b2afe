#pragma once

#include <vector>

#include <spinlens/lensing/products.hpp>

#include "lensing/remap/sky_synthesis.hpp"

namespace spinlens {

/// Some fields that a Lenser keeps, or none if there are no spins.
struct FieldsSpec {
  std::vector<int> spins;
  double epsilon = 0;
};

/// Which fields some products need, and how accurately. The accuracies follow from
/// the band limit, the grid and the options alone, so no product changes another's bits.
struct LenserPlan {
  /// Without `polarized` the CMB is T alone.
  LenserPlan(int band_limit, const Grid& grid, const LensOptions& options,
             const ProductSet& products, bool polarized);

  /// The band limit, but at least the highest spin.
  int lmax;
  FieldsSpec cmb, deflection, kappa, gradients;
  /// Of the quadrature behind lensed_alm.
  double analysis_epsilon;
};

/// Throws std::invalid_argument for an epsilon out of range.
void check_options(const LensOptions& options);

/// The degree that the grid behind lensed_alm must integrate. A sky lensed to first order reaches
/// twice the band limit, and a coarser grid would alias that into BB.
constexpr int quadrature_degree(int band_limit, int lmax) { return 2 * band_limit + lmax; }

}  // namespace spinlens
