#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>

#include "campaign/manifest.hpp"
#include "config/config.hpp"
#include "storage/realization.hpp"

namespace spinlens::campaign {

/// A campaign on disk.
struct Campaign {
  /// The variant's name, or empty for the campaign of the directory that was named.
  std::string variant;
  std::filesystem::path directory;
  /// Hold config::Identifier(config).campaign() against its `identity` to learn whether an input
  /// file has changed since.
  Manifest manifest;
  /// As recorded. Its `first`, `count` and `products` span all that has been asked for.
  config::Config config;
  /// The names of the parts to look for.
  std::vector<std::string> parts;

  /// The recorded config with `--set` overrides.
  [[nodiscard]] config::Config config_with(const std::vector<std::string>& overrides) const;
  [[nodiscard]] storage::Location location(std::int64_t index) const {
    return {directory, index, config.output.format, parts};
  }
};

/// The directory's own campaign, if it has one, and then its variants by name.
/// Throws std::invalid_argument if there is none at all.
std::vector<Campaign> find_campaigns(const std::filesystem::path& directory);

/// Each index that was asked for, or has a file, is in one of the three.
struct CampaignStatus {
  std::vector<std::int64_t> finished;
  /// With no file, or without one of the products.
  std::vector<std::int64_t> missing;
  /// To "<file>: <cause>". A file that another config made counts as damaged.
  std::map<std::int64_t, std::string> damaged;
};

/// A realization is finished when it has `needed`, or by default all that was asked of it.
CampaignStatus read_status(const Campaign& campaign,
                           storage::Depth depth = storage::Depth::structure,
                           const Execution& execution = {},
                           const std::optional<ProductSet>& needed = std::nullopt);

}  // namespace spinlens::campaign
