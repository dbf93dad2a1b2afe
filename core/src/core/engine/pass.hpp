#pragma once

#include <span>

#include "core/cpu/delta/delta_pass.hpp"
#include "core/harmonics/alm_columns.hpp"
#include "core/plan/table_plan.hpp"

// The engine's own two ways into the pass. There is a source or a sink for each component.
namespace spinlens {

/// Hands the blocks of G to `consume`.
void run_pass(const PassPlan& pass, std::span<const int> spins, std::span<const AlmSource> sources,
              const TorusCallback& consume, const Execution& execution);

/// The adjoint, which takes them from `produce`.
void run_adjoint_pass(const PassPlan& pass, std::span<const int> spins,
                      const TorusCallback& produce, std::span<const AlmSink> sinks,
                      const Execution& execution);

}  // namespace spinlens
