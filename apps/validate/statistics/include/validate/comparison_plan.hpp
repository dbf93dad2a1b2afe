#pragma once

#include <optional>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/settings.hpp>

#include "config/config.hpp"
#include "lensing/theory/expected_spectra.hpp"
#include "validate/comparison.hpp"

namespace spinlens::validate {

inline constexpr double kBuiltInTolerance = 5e-4;
inline constexpr double kFileTolerance = 2e-3;

/// Comparisons that cannot be made.
struct Omission {
  /// As Hypothesis::name() gives them.
  std::vector<std::string> spectra;
  std::string reason;
};

/// What can be asked of a campaign, given which of its fields are drawn, given or shared.
struct ComparisonPlan {
  std::vector<Hypothesis> hypotheses;
  std::vector<Omission> omissions;
  std::vector<std::string> notes;
};

/// `settings` are the config's own. Throws std::invalid_argument if the file ends below lmax.
ComparisonPlan plan_comparisons(const config::Config& config, const Settings& settings,
                                const std::optional<TheoryFile>& file, const Execution& execution);

}  // namespace spinlens::validate
