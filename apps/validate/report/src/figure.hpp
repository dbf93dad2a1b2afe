#pragma once

#include <string>
#include <vector>

#include "chart.hpp"
#include "validate/validation.hpp"

namespace spinlens::report {

/// For each comparison: the spectrum and its theories, what lensing changes, and the residuals.
/// Panels that would hold only zeros are left out, so a chart may have none.
std::vector<Chart> comparison_charts(const validate::CampaignResult& result,
                                     const Execution& execution);

struct SampleMap {
  /// Empty if there is no picture.
  std::string png;
  /// Plain text: what the picture shows, or why there is none.
  std::string caption;
};

/// A picture of the first realization that was used. One that has no stored map is made again.
SampleMap sample_map(const validate::CampaignResult& result, const Execution& execution);

/// A picture of the weight that observed_map was tested with. It has no caption if there was none.
SampleMap footprint_map(const validate::CampaignResult& result, const Execution& execution);

}  // namespace spinlens::report
