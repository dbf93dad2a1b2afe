#pragma once

#include <span>
#include <string>

#include "validate/comparison.hpp"

namespace spinlens::report {

/// A <figure> with the spectrum and its theories, what lensing changes, and the residuals.
/// `unlimited` is the theory without a band limit, where the figure is to show what the buffer
/// loses.
std::string comparison_figure(const validate::Comparison& comparison,
                              std::span<const double> unlimited = {});

}  // namespace spinlens::report
