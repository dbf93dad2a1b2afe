#pragma once

#include <span>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/settings.hpp>

#include "lensing/fields/gaussians.hpp"

namespace spinlens {

/// Draws a model's tracers, as docs/draws.md lays down. Immutable once built.
class TracerDrawer {
 public:
  /// Throws std::invalid_argument for a bad name, for spectra that end below the band limit, and,
  /// naming the l, for a covariance that is not positive.
  TracerDrawer(const SkyModel& model, int band_limit);

  /// tracers: (tracer, coefficient). They follow `given_phi`, or if that is empty the potential
  /// that `key` draws. Neither is scaled by the lensing amplitude.
  void draw(const DrawKey& key, AlmView given_phi, View2<Complex> tracers,
            const Execution& execution) const;

  /// The largest size of a tracer's correlation coefficient with phi.
  [[nodiscard]] double peak_correlation(std::size_t tracer) const;

 private:
  using Amplitudes = std::vector<double>;

  void factor_degree(const SkyModel& model, int l);

  int band_limit_;
  std::vector<std::string> names_;
  /// The Cholesky factor of the covariance of phi and the tracers, in that order: by row, by column
  /// and then by degree.
  std::vector<std::vector<Amplitudes>> factor_;
};

}  // namespace spinlens
