#pragma once

namespace spinlens::validate {

/// The value that Student's t exceeds with probability `tail`.
double student_quantile(double degrees_of_freedom, double tail);

/// The value that a unit Gaussian exceeds with probability `tail`.
double normal_quantile(double tail);

}  // namespace spinlens::validate
