#pragma once

#include <vector>

#include <spinlens/lensing/spectra.hpp>

#include "validate/comparison.hpp"

namespace spinlens::validate {

using Column = std::vector<double>;

/// Zero for a spectrum that the table does not have.
Column column_of(const Spectra& cl, Spectrum spectrum);
/// Hypothesis::scale. BB and phi can be held against zero too, on the scale of EE and of the
/// built-in phi.
Column scale_of(const Spectra& cl, Spectrum spectrum);
bool has_power(const Column& cl);

}  // namespace spinlens::validate
