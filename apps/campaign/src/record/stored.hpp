#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "campaign/manifest.hpp"
#include "config/identity.hpp"
#include "storage/realization.hpp"

/// Questions about the realizations that are already on disk.
namespace spinlens::campaign {

/// How a realization's files stand beside a manifest.
struct FileFinding {
  enum Kind : char { finished = 'a', unfinished, damaged, foreign };
  Kind kind = finished;
  std::int64_t index = 0;
  /// The cause of the damage, or the version that wrote the file.
  std::string detail;
};

/// A realization is finished when it has `needed`, or by default all that the manifest asks of it.
std::vector<FileFinding> inspect_realizations(
    const std::function<storage::Location(std::int64_t)>& location, const Manifest& manifest,
    std::span<const std::int64_t> indices, const std::function<storage::Depth(std::int64_t)>& depth,
    const Execution& execution, const std::optional<ProductSet>& needed = std::nullopt);

/// Those of `wanted` for which it lacks the product or a companion.
ProductSet lacking(const ProductSet& wanted, const storage::Inspection& found);

/// Whether the {index} files of a realization are still there to be read.
bool inputs_remain(const config::Config& config, std::int64_t index);

storage::FileFormat other_format(storage::FileFormat format);

/// Throws std::invalid_argument for a realization of another digest, with the keys that differ.
[[noreturn]] void refuse_foreign(const storage::Location& location,
                                 const config::Identity& expected);

}  // namespace spinlens::campaign
