#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>

#include "campaign/status.hpp"
#include "command.hpp"

namespace spinlens::cli {
namespace {

using campaign::CampaignStatus;
using campaign::IndexSet;

std::vector<std::int64_t> damaged_indices(const CampaignStatus& status) {
  std::vector<std::int64_t> indices;
  for (const auto& [index, cause] : status.damaged) indices.push_back(index);
  return indices;
}

/// An index is damaged if it is in any variant, and finished if it is in all that ask for it.
CampaignStatus combine_statuses(const std::vector<CampaignStatus>& statuses) {
  CampaignStatus whole;
  std::map<std::int64_t, bool> is_missing;
  for (const CampaignStatus& status : statuses) {
    whole.damaged.insert(status.damaged.begin(), status.damaged.end());
    for (const std::int64_t index : status.finished) is_missing.emplace(index, false);
    for (const std::int64_t index : status.missing) is_missing[index] = true;
  }
  for (const auto& [index, missing] : is_missing) {
    if (!whole.damaged.contains(index)) (missing ? whole.missing : whole.finished).push_back(index);
  }
  return whole;
}

nlohmann::json status_json(const CampaignStatus& status) {
  nlohmann::json causes = nlohmann::json::array();
  for (const auto& [index, cause] : status.damaged) causes.push_back(cause);
  return {{"finished", status.finished},
          {"missing", status.missing},
          {"damaged", damaged_indices(status)},
          {"causes", causes}};
}

void print_status_json(const std::vector<campaign::Campaign>& campaigns,
                       const std::vector<CampaignStatus>& statuses) {
  nlohmann::json whole = status_json(combine_statuses(statuses));
  for (std::size_t i = 0; i < campaigns.size(); ++i) {
    if (!campaigns[i].variant.empty()) {
      whole["variants"][campaigns[i].variant] = status_json(statuses[i]);
    }
  }
  // A path need not be UTF-8.
  fmt::print("{}\n", whole.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
}

void print_status(const campaign::Campaign& campaign, const CampaignStatus& status) {
  fmt::print("{}: {} of {} finished\n", campaign.directory.string(), status.finished.size(),
             status.finished.size() + status.missing.size() + status.damaged.size());
  const auto print_list = [](const char* state, const std::vector<std::int64_t>& indices) {
    if (indices.empty()) return;
    fmt::print("  {:<9}{:>7}  ({})\n", state, indices.size(), IndexSet(indices).describe());
  };
  print_list("finished", status.finished);
  print_list("missing", status.missing);
  print_list("damaged", damaged_indices(status));
  for (const auto& [index, cause] : status.damaged) fmt::print("    {}\n", cause);
}

int show_status(const Invocation& invocation) {
  const auto depth =
      invocation.flag("verify") ? storage::Depth::checksums : storage::Depth::structure;
  const std::vector<campaign::Campaign> campaigns = campaign::find_campaigns(*invocation.operand);
  std::vector<CampaignStatus> statuses;
  for (const campaign::Campaign& campaign : campaigns) {
    statuses.push_back(campaign::read_status(campaign, depth, invocation.execution()));
    if (!invocation.flag("json")) print_status(campaign, statuses.back());
  }
  if (invocation.flag("json")) print_status_json(campaigns, statuses);
  return kDone;
}

}  // namespace

Command status_command() {
  return {.name = "status",
          .summary = "List a campaign's finished, missing and damaged realizations",
          .details = "It goes through every variant, and changes nothing.",
          .operand = "DIR",
          .options = {{"json", "", "Print the lists finished, missing and damaged as JSON"},
                      {"verify", "", "Read every checksum too"}},
          .run = show_status};
}

}  // namespace spinlens::cli
