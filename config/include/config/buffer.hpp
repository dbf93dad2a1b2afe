#pragma once

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/settings.hpp>

#include "config/config.hpp"
#include "config/diagnostics.hpp"

namespace spinlens::config {

/// What `lmax_buffer: auto` stands for. Reads the unlensed spectra, and throws Error if they end
/// before lmax and that buffer.
int automatic_buffer(const Config& config);

/// What the buffer loses of the lensed spectra: a warning if that is over 1% of BB and the buffer
/// was set below its default, and otherwise a note. Takes 0.01 to 0.1 s.
Diagnostics buffer_diagnostics(const Config& config, const Settings& settings,
                               const Execution& execution = {});

}  // namespace spinlens::config
