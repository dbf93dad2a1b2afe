#pragma once

#include <optional>

#include <spinlens/lensing/iterative_estimator.hpp>

#include "lensing/inference/filter/pixel_filter.hpp"
#include "lensing/inference/iterative/gains.hpp"
#include "lensing/inference/iterative/modes.hpp"
#include "lensing/operators/deflected_grid.hpp"

namespace spinlens {

/// The band limits of the data, of the unlensed sky and of phi.
struct BandLimits {
  /// Throws std::invalid_argument for options that are out of range.
  BandLimits(int lmax, const IterativeOptions& options);

  /// What the lensed sky's quadrature integrates.
  [[nodiscard]] int degree(double tolerance) const;

  int data, sky, phi;
};

/// All that an iterative estimate assumes of its data. Threads may share one.
class Survey {
 public:
  /// Throws as IterativeEstimator does.
  Survey(const Spectra& spectra, const Geometry& grid, int lmax, const MapsIn& weights,
         const IterativeOptions& options, const Execution& execution);

  [[nodiscard]] Stokes stokes() const { return filter->pixels().stokes(); }
  [[nodiscard]] double sky_fraction() const;
  /// The number of modes in the data.
  [[nodiscard]] double modes() const;

  /// Writes Y^T N^-1 r, and returns the chi square of r. That is d - Y y, or without data it is
  /// Y y. T's monopole and dipole are taken out of N^-1.
  double weigh(const PixelValues* values, const TebAlm& y, TebAlm& weighted,
               const Execution& execution) const;

  /// Rings without a deflection, for the lensed sky's quadrature. Those of a band fade out beyond
  /// it.
  [[nodiscard]] std::unique_ptr<DeflectedGrid> quadrature(Colatitudes band,
                                                          const Execution& execution) const;

  BandLimits lmax;
  double tolerance;
  /// The unlensed spectra within the band limits.
  Spectra cl;
  /// A rough filter with the lensed spectra, from which each solve starts.
  std::optional<PixelFilter> filter;
  /// To the sky's band limit.
  std::vector<DataDegree> data;
  std::vector<Gains> gains, lensed_gains;
  /// Whether it is a full sky of one depth, and whether Y^T N^-1 Y is then diagonal.
  bool is_even = false, is_diagonal = false;
  std::unique_ptr<DeflectedGrid> rings;

 private:
  void describe_data(const Spectra& lensed_cl);
  [[nodiscard]] double quadrature_error(const Execution& execution) const;

  LensOptions accuracy_;
  TablePlan plan_;
  std::optional<DipoleFit> dipole_;
  struct Room {
    Tables tables;
    PixelValues residual, weighted;
  };
  Reusable<Room> room_;
};

}  // namespace spinlens
