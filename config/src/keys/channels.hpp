#pragma once

#include <string>
#include <vector>

#include "keys/layer.hpp"

// How channels get their keys from the layers and from the instrument above them.
namespace spinlens::config {

/// Fills config.channels. `instrument` has the instrument's keys that were given, and defaults
/// belong to `home`.
void resolve_channels(const std::vector<const Layer*>& layers, const Assignments& instrument,
                      const ValueContext& home, Config& config);

/// Throws Error if the names of channels and splits clash.
void check_channels(const Config& config);

/// The value of instrument.channels, with every key of every channel.
std::string write_channels(const Config& config);

/// Settings that have the config's channels and splits, and nothing else.
Settings splits_of(const Config& config);

}  // namespace spinlens::config
