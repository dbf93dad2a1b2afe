#pragma once

#include <vector>

#include "validate/comparison.hpp"

namespace spinlens::validate {

/// The ranges that are tested, in the order of Comparison::bands, with nothing else filled in.
/// They span the multipoles from 2 up where `scale` is positive, and each holds one at least.
std::vector<Band> make_bands(const std::vector<double>& scale);

}  // namespace spinlens::validate
