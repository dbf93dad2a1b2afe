#pragma once

#include <optional>
#include <string>
#include <vector>

#include "campaign/manifest.hpp"
#include "config/config.hpp"

namespace spinlens::campaign {

/// The manifest of a directory that nothing but this config was ever asked of, without `inputs`.
Manifest make_request(const config::Config& config, config::Identity identity);

/// A line for each key in which the request departs from what the directory has recorded.
std::vector<std::string> conflicts(const Manifest& recorded, const Manifest& request);

/// The message that refuses to mix campaigns. `what` is a directory or a file.
std::string conflict_message(const std::string& what, const std::vector<std::string>& conflicts);

/// What the directory records once it has taken on the request.
/// Throws std::invalid_argument if they conflict, unless `overwrite` is set.
Manifest merge(const std::optional<Manifest>& recorded, const Manifest& request,
               const config::Config& config, bool overwrite);

/// Those of an overwritten realization's products that its new config can make.
ProductSet still_possible(ProductSet products, const config::Config& config);

}  // namespace spinlens::campaign
