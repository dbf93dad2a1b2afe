#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "campaign/manifest.hpp"
#include "campaign/run.hpp"
#include "config/prepare.hpp"
#include "inputs/given_fields.hpp"
#include "storage/realization.hpp"

namespace spinlens::campaign {

/// A realization that is not finished.
struct Pending {
  std::int64_t index = 0;
  /// Whether what is stored must go, even where its structure looks sound.
  bool is_damaged = false;
};

/// A campaign whose tables have been read.
struct PreparedCampaign : config::Prepared {
  config::Config config;
  inputs::InputMemory input_memory;
  /// All that a worker may have to make: those asked for now, and those that a remade file had.
  ProductSet products;
  /// The names of the parts to look for: the config's, and any that another has left.
  std::vector<std::string> parts;
  /// What the process keeps track of: realizations, and the hashes of their {index} files.
  std::int64_t tracked_indices = 0, tracked_inputs = 0;

  /// What the run asks for, with the content of its {index} files.
  Manifest request;
  /// The directory's manifest once it has taken on the request.
  Manifest merged;
  /// By rising index.
  std::vector<Pending> pending;

  [[nodiscard]] storage::Location location(std::int64_t index) const {
    return {config.output.directory, index, config.output.format, parts};
  }
};

/// Quick, whatever the size of the campaign. Throws std::invalid_argument for bad input, and
/// names the variant.
std::vector<PreparedCampaign> prepare_campaigns(const std::vector<config::Config>& configs,
                                                Device device);

/// Checks the given fields, with the values of the first `count` indices. Adds their remarks and
/// the cost of lmax_buffer.
void check_inputs(PreparedCampaign& campaign, std::int64_t count, const Execution& execution);

/// Says each remark once, with the variants that it concerns unless that is all of them.
void report_remarks(const std::vector<PreparedCampaign>& campaigns, const Listener& listener);

/// Compares the campaign with its directory, and fills in `request`, `merged` and `pending` alike
/// on every rank. The ranks divide the reading of files among them. Writes nothing.
/// Throws std::invalid_argument for a conflict or a bad input file.
void list_work(PreparedCampaign& campaign, const RunOptions& options, Communicator& communicator,
               const Execution& execution, const Listener& listener);

}  // namespace spinlens::campaign
