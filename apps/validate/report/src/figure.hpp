#pragma once

#include <optional>
#include <string>

#include <spinlens/core/execution.hpp>

#include "chart.hpp"
#include "validate/validation.hpp"

namespace spinlens::report {

/// The spectrum and its theories, what lensing changes, and the residuals. Panels that would hold
/// only zeros are left out, and if all would then the chart is absent.
std::optional<Chart> comparison_chart(const validate::Comparison& comparison,
                                      const validate::CampaignResult& result,
                                      const validate::FullTheory& full);

struct SampleMap {
  /// Empty if there is no picture.
  std::string png;
  /// Plain text: what the picture shows, or why there is none.
  std::string caption;
};

/// A picture of the first realization that was used. One that has no stored map is made again.
SampleMap sample_map(const validate::CampaignResult& result, const Execution& execution);

}  // namespace spinlens::report
