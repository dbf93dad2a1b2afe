#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/settings.hpp>

#include "campaign/run.hpp"
#include "config/config.hpp"
#include "inputs/given_fields.hpp"
#include "storage/realization.hpp"

namespace spinlens::campaign {

/// A campaign whose tables have been read.
struct PreparedCampaign {
  config::Config config;
  Settings settings;
  /// What a worker takes to hold the given fields, in bytes.
  std::size_t input_memory = 0;
  /// What reading the masks and the maps of depth took, before any worker started.
  std::size_t reading_memory = 0;
  /// All that a worker may have to make: those asked for now, and those that a remade file had.
  ProductSet products;
  config::Diagnostics diagnostics;
  /// The content of the files that went into the settings.
  config::Identity tables;
  /// The names of the parts to look for: the config's, and any that another has left.
  std::vector<std::string> parts;
  /// What the process keeps track of: realizations, and the hashes of their {index} files.
  std::int64_t tracked_indices = 0, tracked_inputs = 0;

  [[nodiscard]] storage::Location location(std::int64_t index) const {
    return {config.output.directory, index, config.output.format, parts};
  }
  /// The estimated bytes on disk of so many realizations.
  [[nodiscard]] double disk(std::int64_t count) const {
    return static_cast<double>(count) *
           static_cast<double>(storage::estimate_disk(config, settings, products));
  }
};

/// Quick, whatever the size of the campaign. Throws std::invalid_argument for bad input, and
/// names the variant.
std::vector<PreparedCampaign> prepare_campaigns(const std::vector<config::Config>& configs);

enum class InputDepth {
  first_index,  ///< The values of the first index's files, and the headers of the others
  every_index,
};

/// Checks the given fields, and adds their remarks and the cost of lmax_buffer.
void check_inputs(PreparedCampaign& campaign, InputDepth depth, const Execution& execution);

/// Says each remark once, with the variants that it concerns unless that is all of them.
void report_remarks(const std::vector<PreparedCampaign>& campaigns, const Listener& listener);

}  // namespace spinlens::campaign
