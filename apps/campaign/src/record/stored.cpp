#include "record/stored.hpp"

#include <unistd.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/core/parallel.hpp>

#include "record/request.hpp"

namespace spinlens::campaign {

std::vector<FileFinding> inspect_realizations(
    const std::function<storage::Location(std::int64_t)>& location, const Manifest& manifest,
    std::span<const std::int64_t> indices, const std::function<storage::Depth(std::int64_t)>& depth,
    const Execution& execution, const std::optional<ProductSet>& needed) {
  const Execution cancellable{.threads = 1, .cancelled = execution.cancelled};
  const auto inspect = [&](std::int64_t index) -> FileFinding {
    const storage::Inspection found = storage::inspect(location(index), depth(index), cancellable);
    if (found.state == storage::State::missing) return {FileFinding::unfinished, index};
    if (found.state == storage::State::damaged) return {FileFinding::damaged, index, found.damage};
    if (found.digest != manifest.digest(index)) return {FileFinding::foreign, index};
    const bool is_finished = lacking(needed ? *needed : manifest.products(index), found).empty();
    return {is_finished ? FileFinding::finished : FileFinding::unfinished, index, found.version};
  };
  std::vector<FileFinding> findings(indices.size());
  parallel_for(std::ssize(indices), execution,
               [&](std::int64_t i, int /*worker*/) { findings[i] = inspect(indices[i]); });
  return findings;
}

ProductSet lacking(const ProductSet& wanted, const storage::Inspection& found) {
  ProductSet lacked;
  for (const Product product : wanted) {
    for (const Product part : with_companions({product})) {
      if (!found.products.contains(part)) lacked.insert(product);
    }
  }
  return lacked;
}

bool inputs_remain(const config::Config& config, std::int64_t index) {
  return std::ranges::all_of(config.indexed_files(), [&](const config::InputFile& file) {
    return access(file.of(index).c_str(), R_OK) == 0;
  });
}

storage::FileFormat other_format(storage::FileFormat format) {
  using storage::FileFormat;
  return format == FileFormat::hdf5 ? FileFormat::fits : FileFormat::hdf5;
}

void refuse_foreign(const storage::Location& location, const config::Identity& expected) {
  std::vector<std::string> lines;
  std::string failure;
  try {
    const config::Config stored = storage::stored_config(location);
    for (const std::string& key : config::contradicted_keys(stored, expected)) {
      lines.push_back(key + " differs");
    }
    // The values say more, but take the old input files, which may have gone.
    lines = config::differences(config::Identifier(stored).realization(stored.campaign.first),
                                expected);
  } catch (const std::invalid_argument& error) {
    failure = error.what();
  }
  // Its config names the input files, and not what they held then.
  if (lines.empty()) {
    for (const auto& [key, value] : expected) {
      if (!value.starts_with("content ")) continue;
      const bool is_read_anew = value.find(", read ") != std::string::npos;
      lines.push_back(key + ": the file may have changed" +
                      (is_read_anew ? ", or an earlier release misread it" : ""));
    }
  }
  if (lines.empty() && !failure.empty()) lines.push_back(failure);
  throw std::invalid_argument(conflict_message(location.name(), lines));
}

}  // namespace spinlens::campaign
