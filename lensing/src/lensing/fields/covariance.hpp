#pragma once

#include <string>
#include <vector>

#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// The lower triangle of a matrix at each degree, as [row][column][l].
using Triangle = std::vector<std::vector<std::vector<double>>>;

/// The Cholesky factor of the covariance of some fields. With unit Gaussians g, the field of a row
/// is the sum over the columns of amplitude times g. Negative power is clipped to zero and
/// correlations are clamped, so the factor always exists.
struct CovarianceFactor {
  /// A spectrum counts as zero beyond its end, and the factor below `lmin`. Two fields whose cross
  /// spectrum is empty are correlated only through the first of all.
  CovarianceFactor(Triangle spectra, int lmin, int lmax);

  /// The covariance that was asked for, and the one that the draws have.
  [[nodiscard]] double given(int row, int column, int l) const;
  [[nodiscard]] double drawn(int row, int column, int l) const;
  [[nodiscard]] int fields() const { return static_cast<int>(covariance.size()); }

  Triangle covariance, amplitude;
};

/// The rows of scalar_factor and tensor_factor.
enum CmbRow { kPhiRow, kTRow, kERow, kBRow };

/// Of a model's scalars, and of its tensors, which have no phi. E and B vanish below l = 2.
CovarianceFactor scalar_factor(const SkyModel& model, int band_limit);
CovarianceFactor tensor_factor(const SkyModel& model, int band_limit);
/// Of phi and then the tracers. Throws std::invalid_argument for a bad name, for spectra that end
/// below the band limit, and, naming the l, for a covariance that is not positive.
CovarianceFactor tracer_factor(const SkyModel& model, int band_limit);

/// The spectra of the fields that are correlated with no other, by name: the curl's, and those of
/// all modulations. Each is empty where the model has none.
std::map<std::string, std::vector<double>> lone_spectra(const SkyModel& model);

}  // namespace spinlens
