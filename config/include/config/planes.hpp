#pragma once

#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/settings.hpp>

#include "config/config.hpp"
#include "formats/diagnostics.hpp"

namespace spinlens::config {

/// What the planes' band limit, their number and the rings lose: a warning where that is much of
/// the rotation, and otherwise a note. Nothing unless output.products needs rays to be traced.
/// `shell_lmax` is as for tracing_loss.
Diagnostics tracing_diagnostics(const Config& config, const Settings& settings,
                                const std::vector<int>& shell_lmax = {},
                                const Execution& execution = {});

}  // namespace spinlens::config
