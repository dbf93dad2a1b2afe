#pragma once

#include "config/prepare.hpp"

namespace spinlens::config {

/// Fills in the settings' instrument and channels, from their keys, tables and depth maps. The
/// settings have their grid already. Throws Error.
void load_instruments(const Config& config, Prepared& result);

}  // namespace spinlens::config
