#pragma once

#include <vector>

#include <spinlens/lensing/filter.hpp>

#include "lensing/inference/filter/observed_pixels.hpp"

namespace spinlens {

/// What a filter assumes of the data at each degree, and how accurate its transforms must be.
struct FilterModel {
  /// Throws std::invalid_argument for spectra, beams or options that are not usable.
  FilterModel(const Spectra& cl, int lmax, Stokes stokes, const FilterOptions& options);
  /// Adds the white noise, by which the marginalized B and the accuracy are set.
  void observe(const std::array<ObservedPixels::Depth, 3>& depths);

  /// The sky's spectra, and the beams. Those are zero for a multipole that is marginalized.
  std::vector<TebMatrix> sky, beams;
  /// The isotropic noise, which is large for the marginalized B.
  std::vector<TebMatrix> noise;
  /// The isotropic covariance S of the data: the beamed sky, plus that noise.
  std::vector<TebMatrix> isotropic;
  /// S, plus the white noise at its mean depth.
  std::vector<TebMatrix> total;
  int lmin_b;
  double tolerance;
  double epsilon = 0;
  Precision precision = Precision::float64;
};

}  // namespace spinlens
