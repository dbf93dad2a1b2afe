#include "chi_squared.hpp"

#include <cmath>

#include <spinlens/core/view.hpp>

#include "quantiles.hpp"

namespace spinlens::validate {
namespace {

/// r^T P^-1 r over the narrow bins, by Cholesky's factorization in place. NaN if P is singular.
double whitened_square(const Comparison& comparison, std::vector<double>& products) {
  const View2<double> factor(products, std::ssize(comparison.bands));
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

std::optional<ChiSquared> fit_of(const Comparison& comparison, std::vector<double> products) {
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
  const double statistic = n * whitened_square(comparison, products);
  if (!std::isfinite(statistic)) return std::nullopt;
  return ChiSquared{(n - bins - 2) * statistic, bins,
                    fisher_tail(bins, n - bins, statistic * (n - bins) / bins)};
}

}  // namespace spinlens::validate
