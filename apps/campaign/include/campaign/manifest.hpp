#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include <spinlens/lensing/products.hpp>

#include "campaign/index_set.hpp"
#include "config/identity.hpp"

namespace spinlens::campaign {

inline constexpr std::string_view kManifestName = "campaign.yaml";

/// What a directory's campaign.yaml says.
struct Manifest {
  /// Of the spinlens that started the campaign.
  std::string version;
  /// Empty unless the directory is a variant's.
  std::string variant;
  config::Identity identity;
  /// For each product, the indices that it has been asked for.
  std::map<Product, IndexSet> asked;
  /// The content of the {index} files that each realization reads, as far as runs have met them.
  std::map<std::int64_t, config::Identity> inputs;
  /// Stands in for `inputs` where a record was lost, and with it what files that have since gone
  /// had held: the digests that those realizations themselves give.
  std::map<std::int64_t, std::string> digests;
  /// The resolved config. Its `first`, `count` and `products` span all that has been asked for.
  std::string config_yaml;

  [[nodiscard]] IndexSet indices() const;
  [[nodiscard]] ProductSet products(std::int64_t index) const;
  /// What decides a realization: `identity`, with the index's inputs.
  [[nodiscard]] config::Identity realization(std::int64_t index) const;
  /// What the index's file must give as its digest.
  [[nodiscard]] std::string digest(std::int64_t index) const;
};

/// Absent if the directory has no campaign.yaml. Throws std::invalid_argument for a damaged one.
std::optional<Manifest> read_manifest(const std::filesystem::path& directory);

std::string format_manifest(const Manifest& manifest);
/// The inverse of format_manifest.
Manifest parse_manifest(std::string text);

inline constexpr std::chrono::seconds kPatience{10};

/// Replaces the directory's manifest by `change` of it, which may be called several times, and
/// returns the result. No update is lost among any number of processes, and none takes a lock.
///
/// A writer first makes its temporary file, and reads the manifest only if it then sees no other
/// writer's. One that stalls for longer than `patience` has its temporary file removed, so its
/// rename fails and it starts again.
///
/// A manifest that has lines of a user's, such as comments, is first copied to NAME.kept, and
/// `on_kept` is told.
Manifest update_manifest(const std::filesystem::path& directory,
                         const std::function<Manifest(const std::optional<Manifest>&)>& change,
                         const Execution& execution = {},
                         std::chrono::milliseconds patience = kPatience,
                         const std::function<void(const std::filesystem::path&)>& on_kept = {});

}  // namespace spinlens::campaign
