#pragma once

#include <vector>

#include <spinlens/lensing/estimators.hpp>

#include "lensing/inference/teb_matrix.hpp"

namespace spinlens {

/// An estimator's multipoles with the defaults filled in, and the pairs of fields that it uses.
struct EstimatorShape {
  /// Throws std::invalid_argument for limits that are out of order or out of range.
  EstimatorShape(const Reconstruction& options, int default_lmax);

  [[nodiscard]] bool has_temperature_leg() const { return tt || te; }
  [[nodiscard]] bool has_polarization_leg() const { return te || tb || ee || eb; }

  Estimator estimator;
  int lmin, lmax, lmax_phi;
  bool tt, te, tb, ee, eb;
};

/// The filters of a quadratic estimator, by degree up to lmax. It multiplies one leg by the
/// gradient of the other, and both are made from the data over their power.
struct Legs {
  /// An infinite total power leaves that multipole out. Throws as QuadraticEstimator does, and
  /// calls the weights `cl_name`.
  Legs(const EstimatorShape& estimator, const Spectra& cl, const Spectra& total_cl,
       const char* cl_name = "cl");

  EstimatorShape shape;
  /// One over the power of each field that is used, or for gmv the inverse of their covariance.
  std::vector<TebMatrix> inverse_power;
  /// From the filtered data to the plain leg, and to the leg whose gradient is taken.
  std::vector<TebMatrix> plain, weighted;
};

/// For each L up to lmax_phi, whether it forms a triangle of the right parity with a multipole of
/// each leg. Elsewhere the response is exactly zero, and what is computed for it is rounding.
Potentials<std::vector<bool>> degrees_with_triangles(const Legs& legs);

}  // namespace spinlens
