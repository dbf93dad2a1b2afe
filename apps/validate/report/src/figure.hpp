#pragma once

#include <optional>
#include <vector>

#include "chart.hpp"
#include "validate/comparison.hpp"

namespace spinlens::report {

/// The theory of a lensed spectrum without a band limit. Empty for none.
struct FullSpectrum {
  std::vector<double> values;
  /// Whether a panel is to show the share that the buffer loses.
  bool shows_loss = false;
};

/// The spectrum and its theories, what lensing changes, and the residuals. Panels that would hold
/// only zeros are left out, and if all would then the chart is absent.
std::optional<Chart> comparison_chart(const validate::Comparison& comparison,
                                      const FullSpectrum& full);

}  // namespace spinlens::report
