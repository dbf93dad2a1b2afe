#pragma once

#include <cstdint>
#include <vector>

#include "campaign/manifest.hpp"
#include "campaign/run.hpp"
#include "prepared_campaign.hpp"

namespace spinlens::campaign {

/// A realization that is not finished.
struct Pending {
  std::int64_t index = 0;
  /// Whether what is stored must go, even where its structure looks sound.
  bool is_damaged = false;
};

/// What a run has to do for one campaign. Every rank holds the same.
struct WorkList {
  /// What the run asks for, with the content of its {index} files.
  Manifest request;
  /// The directory's manifest once it has taken on the request.
  Manifest merged;
  /// By rising index.
  std::vector<Pending> pending;
  std::int64_t already_finished = 0;
};

/// Holds the campaign against its directory. The ranks divide the reading of files among them.
/// Writes nothing. Throws std::invalid_argument for a conflict or a bad input file.
WorkList list_work(const PreparedCampaign& campaign, const RunOptions& options,
                   Communicator& communicator, const Execution& execution,
                   const Listener& listener);

}  // namespace spinlens::campaign
