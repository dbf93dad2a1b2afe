#pragma once

#include <string>
#include <vector>

#include "config/config.hpp"

namespace spinlens::config {

/// What is allowed but probably not meant, as far as the config alone shows.
std::vector<std::string> config_warnings(const Config& config);

}  // namespace spinlens::config
