#pragma once

#include <string>

#include "validate/comparison.hpp"

namespace spinlens::report {

/// A <figure> with the spectrum and its theories, what lensing changes, and the residuals.
std::string comparison_figure(const validate::Comparison& comparison);

}  // namespace spinlens::report
