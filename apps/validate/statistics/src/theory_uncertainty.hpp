#pragma once

#include "validate/comparison_plan.hpp"

namespace spinlens::validate {

/// Sets Hypothesis::uncertainty where the theory may err by more than its usual tolerance, and adds
/// a note. The plan must hold only lensed spectra so far.
void allow_for_theory(const Settings& settings, bool theory_is_file, ComparisonPlan& plan,
                      const Execution& execution);

}  // namespace spinlens::validate
