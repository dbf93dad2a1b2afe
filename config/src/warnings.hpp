#pragma once

#include <string>
#include <vector>

#include "config/config.hpp"
#include "formats/diagnostics.hpp"

namespace spinlens::config {

/// What is allowed but probably not meant, as far as the config alone shows.
Diagnostics config_diagnostics(const Config& config);

/// What is probably not meant where these products are made.
std::vector<std::string> product_warnings(const Config& config, const Settings& settings,
                                          const ProductSet& products);

}  // namespace spinlens::config
