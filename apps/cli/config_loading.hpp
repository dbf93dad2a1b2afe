#pragma once

#include "campaign/run.hpp"
#include "command.hpp"
#include "config/load.hpp"

/// What `run` and `check` share.
namespace spinlens::cli {

/// Reads CONFIG and --set.
config::ConfigSet load_configs(const Invocation& invocation);

/// Prints notes and warnings, first of all those that concern several variants.
campaign::Listener start_reporting(const config::ConfigSet& configs, const Invocation& invocation);

}  // namespace spinlens::cli
