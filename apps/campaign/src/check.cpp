#include <algorithm>

#include "campaign/run.hpp"
#include "prepared_campaign.hpp"
#include "record/request.hpp"
#include "record/stored.hpp"
#include "workers/sizing.hpp"

namespace spinlens::campaign {
namespace {

/// Why a run would refuse the campaign's directory, going by its manifest.
std::optional<std::string> directory_conflict(const config::Config& config) {
  try {
    const auto recorded = read_manifest(config.output.directory);
    if (!recorded) return std::nullopt;
    config::Identifier identifier(config);
    Manifest request = make_request(config, identifier.campaign());
    for (const std::int64_t index : request.indices().indices()) {
      if (recorded->inputs.contains(index) || recorded->digests.contains(index)) {
        request.inputs[index] = identifier.indexed_inputs(index);
      }
    }
    merge(recorded, request, config, false);
    return std::nullopt;
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
}

}  // namespace

void check(const std::vector<config::Config>& configs, Device device, const Execution& execution,
           const Listener& listener) {
  const int threads = execution.threads > 0 ? execution.threads : default_threads();
  const MemoryAllowance allowance = memory_allowance(1, threads);
  std::vector<PreparedCampaign> campaigns = prepare_campaigns(configs, device);
  std::int64_t count = 0;
  for (PreparedCampaign& campaign : campaigns) {
    check_inputs(campaign, campaign.config.campaign.count, execution);
    campaign.tracked_indices = campaign.config.campaign.count;
    campaign.tracked_inputs =
        campaign.tracked_indices * std::ssize(campaign.config.indexed_files());
    count += campaign.config.campaign.count;
  }
  report_remarks(campaigns, listener);

  const WorkerAllocation allocation = allocate_for(campaigns, count, threads, allowance);
  listener.note(describe_allocation(allocation));
  report_disk(campaigns, false, listener);

  // These depend on where and when the run starts, which is often not here and now.
  if (const auto shortage = memory_shortage(allocation, allowance)) {
    listener.warn("a run here would be refused: " + *shortage);
  }
  for (const config::Config& config : configs) {
    if (const auto conflict = directory_conflict(config)) {
      listener.warn("a run would be refused: " + *conflict);
    }
  }
}

}  // namespace spinlens::campaign
