#pragma once

#include <optional>
#include <vector>

#include "validate/comparison.hpp"

namespace spinlens::validate {

/// Of the columns of a table of samples.
struct Moments {
  Moments(const std::vector<double>& rows, std::size_t columns);

  std::vector<double> mean;
  /// Row after row, with n - 1 in the denominator. It is not a number for one sample.
  std::vector<double> covariance;
};

/// `covariance` is that of all the bands. Absent for too few samples, or bins without scatter.
std::optional<ChiSquared> fit_of(const Comparison& comparison, std::vector<double> covariance);

}  // namespace spinlens::validate
