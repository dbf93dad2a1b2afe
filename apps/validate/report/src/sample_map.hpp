#pragma once

#include <string>

#include <spinlens/core/execution.hpp>

#include "validate/validation.hpp"

namespace spinlens::report {

struct SampleMap {
  /// Empty if there is no picture.
  std::string png;
  /// Plain text: what the picture shows, or why there is none.
  std::string caption;
};

/// A picture of the first realization that was used. One that has no stored map is made again.
SampleMap sample_map(const validate::CampaignResult& result, const Execution& execution);

}  // namespace spinlens::report
