#pragma once

#include <optional>
#include <vector>

#include "validate/comparison.hpp"

namespace spinlens::validate {

/// `products` is the lower triangle of a square matrix over all the bands: the sums over the
/// samples of the products of their deviations. Absent for too few samples, or bins without
/// scatter.
std::optional<ChiSquared> fit_of(const Comparison& comparison, std::vector<double> products);

}  // namespace spinlens::validate
