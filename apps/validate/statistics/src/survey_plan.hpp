#pragma once

#include "campaign/status.hpp"
#include "validate/comparison_plan.hpp"

namespace spinlens::validate {

/// Adds the comparisons of a campaign's tracers, and names the other products of a survey as left
/// out. `theory` is the recorded config with the overrides.
void plan_survey(const campaign::Campaign& campaign, const config::Config& theory,
                 ComparisonPlan& plan);

}  // namespace spinlens::validate
