#pragma once

#include <cstdint>
#include <string>

#include "config/load.hpp"

namespace spinlens::config {

/// Every resolved value, and the variants. Loading it gives the same ConfigSet.
std::string to_yaml(const ConfigSet& configs);

/// One campaign's resolved values, without `directory` or `variants`.
std::string to_yaml(const Config& config);

/// A realization's /config: the same, with `first` its index and `count` 1.
std::string realization_yaml(const Config& config, std::int64_t index);

/// Every key with its default and its help: what `spinlens init` prints.
std::string starter_yaml();

/// The table of keys in docs/config.md.
std::string reference_markdown();

}  // namespace spinlens::config
