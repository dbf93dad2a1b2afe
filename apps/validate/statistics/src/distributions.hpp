#pragma once

#include <vector>

namespace spinlens::validate {

double mean_of(const std::vector<double>& samples);
/// With n - 1 in the denominator. It is not a number for one sample.
double covariance_of(const std::vector<double>& a, const std::vector<double>& b);

/// The value that Student's t exceeds with probability `tail`.
double student_quantile(double degrees_of_freedom, double tail);

/// The value that a unit Gaussian exceeds with probability `tail`.
double normal_quantile(double tail);

/// Chi-squared over its degrees of freedom, at the quantile where a unit Gaussian is `sigmas`.
double chi_squared_ratio(double degrees_of_freedom, double sigmas);

/// The chances that chi-squared, and Fisher's F, exceed a value.
double chi_squared_tail(double degrees_of_freedom, double value);
double fisher_tail(double numerator_degrees, double denominator_degrees, double value);

}  // namespace spinlens::validate
