#pragma once

#include <optional>

#include "chart.hpp"
#include "validate/validation.hpp"

namespace spinlens::report {

/// The spectrum and its theories, what lensing changes, and the residuals. Panels that would hold
/// only zeros are left out, and if all would then the chart is absent.
std::optional<Chart> comparison_chart(const validate::Comparison& comparison,
                                      const validate::CampaignResult& result,
                                      const validate::FullTheory& full);

}  // namespace spinlens::report
