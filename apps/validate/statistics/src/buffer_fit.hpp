#pragma once

#include <optional>
#include <span>

#include "validate/comparison_plan.hpp"

namespace spinlens::validate {

/// The lmax_buffer whose theory is nearest to the mean lensed BB, or to TT where there is no BB.
/// Both grow with the buffer. Absent if neither was measured.
std::optional<int> best_fitting_buffer(std::span<const BandAverager> averagers, Settings settings,
                                       const std::optional<TheoryFile>& file,
                                       const Execution& execution);

}  // namespace spinlens::validate
