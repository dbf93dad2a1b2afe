
#include <cmath>

#include <spinlens/core/view.hpp>

#include "band_statistics.hpp"
#include "quantiles.hpp"

namespace spinlens::validate {
namespace {

/// r^T C^-1 r over the narrow bins, by Cholesky's factorization in place. NaN if C is singular.
double whitened_square(const Comparison& comparison, std::vector<double>& covariance) {
  const View2<double> factor(covariance, std::ssize(comparison.bands));
  std::vector<double> whitened;
  double square = 0;
  for (int i = 0; i < comparison.narrow_bins(); ++i) {
    double rest = comparison.bands[i].residual;
    for (int j = 0; j <= i; ++j) {
      for (int k = 0; k < j; ++k) factor[i][j] -= factor[i][k] * factor[j][k];
      factor[i][j] = j < i ? factor[i][j] / factor[j][j] : std::sqrt(factor[i][i]);
      if (j < i) rest -= factor[i][j] * whitened[j];
    }
    whitened.push_back(rest / factor[i][i]);
    square += whitened.back() * whitened.back();
  }
  return square;
}

}  // namespace

Moments::Moments(const std::vector<double>& rows, std::size_t columns)
    : mean(columns), covariance(columns * columns) {
  const double count = static_cast<double>(rows.size()) / static_cast<double>(columns);
  for (std::size_t i = 0; i < rows.size(); ++i) mean[i % columns] += rows[i];
  for (double& sum : mean) sum /= count;
  for (std::size_t row = 0; row < rows.size(); row += columns) {
    for (std::size_t i = 0; i < columns; ++i) {
      for (std::size_t j = 0; j < columns; ++j) {
        covariance[i * columns + j] += (rows[row + i] - mean[i]) * (rows[row + j] - mean[j]);
      }
    }
  }
  for (double& sum : covariance) sum /= count - 1;
}

std::optional<ChiSquared> fit_of(const Comparison& comparison, std::vector<double> covariance) {
  const int bins = comparison.narrow_bins();
  double independent = 0;
  for (int i = 0; i < bins; ++i) {
    const Band& band = comparison.bands[i];
    if (!(band.error >= kNoScatter)) return std::nullopt;
    independent += std::pow(band.residual / band.error, 2);
  }
  if (!std::isfinite(independent)) return std::nullopt;
  if (comparison.hypothesis.errors == Errors::chi_squared) {
    return ChiSquared{independent, bins, chi_squared_tail(bins, independent)};
  }
  if (comparison.samples < bins + kSpareSamples) return std::nullopt;

  // Hotelling's T^2 over n - 1. It follows Fisher's F, and Hartlap's factor gives it the mean of
  // chi-squared.
  const auto n = static_cast<double>(comparison.samples);
  const double statistic = n / (n - 1) * whitened_square(comparison, covariance);
  if (!std::isfinite(statistic)) return std::nullopt;
  return ChiSquared{(n - bins - 2) * statistic, bins,
                    fisher_tail(bins, n - bins, statistic * (n - bins) / bins)};
}

}  // namespace spinlens::validate
