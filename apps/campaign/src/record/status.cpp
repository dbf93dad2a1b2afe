#include "campaign/status.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <stdexcept>
#include <utility>

#include "config/load.hpp"

#include "record/directory.hpp"
#include "record/stored.hpp"

namespace spinlens::campaign {
namespace {

Campaign open_campaign(std::string variant, std::filesystem::path directory, Manifest manifest) {
  Campaign campaign{std::move(variant), std::move(directory), std::move(manifest)};
  campaign.config = campaign.config_with({});
  campaign.parts = storage::parts_to_seek(campaign.directory, campaign.config.part_names());
  return campaign;
}

/// The record, with the {index} files that are there now for the realizations that it has not met,
/// such as those that were copied in from another directory.
Manifest with_present_inputs(const Campaign& campaign, const IndexSet& stored) {
  Manifest manifest = campaign.manifest;
  if (campaign.config.indexed_files().empty()) return manifest;
  std::optional<config::Identifier> identifier;  // Making one reads every table.
  for (const std::int64_t index : stored.indices()) {
    if (manifest.inputs.contains(index) || manifest.digests.contains(index)) continue;
    if (!inputs_remain(campaign.config, index)) continue;
    try {
      if (!identifier) identifier.emplace(campaign.config);
      manifest.inputs[index] = identifier->indexed_inputs(index);
    } catch (const config::Error&) {
      // An input that is damaged or lost is no reason to withhold the status.
    }
  }
  return manifest;
}

}  // namespace

config::Config Campaign::config_with(const std::vector<std::string>& overrides) const {
  const config::ConfigText text{.yaml = manifest.config_yaml,
                                .name = (directory / kManifestName).string(),
                                .directory = std::filesystem::absolute(directory),
                                .cite_lines = false};
  config::Config recorded = config::load_text(text, overrides).runs.front();
  recorded.output.directory = text.directory;
  recorded.variant = variant;
  return recorded;
}

std::vector<Campaign> find_campaigns(const std::filesystem::path& directory) {
  if (!std::filesystem::is_directory(directory)) {
    throw std::invalid_argument(fmt::format(
        "{} is not a directory. Name a campaign's output.directory.", directory.string()));
  }
  std::vector<Campaign> campaigns;
  if (auto own = read_manifest(directory)) {
    campaigns.push_back(open_campaign("", directory, std::move(*own)));
  }
  std::vector<std::string> names = list_names(directory);
  std::sort(names.begin(), names.end());
  for (const std::string& name : names) {
    std::error_code unreadable;  // Such as lost+found, which is no variant.
    if (storage::parse_file_name(name) ||
        !std::filesystem::exists(directory / name / kManifestName, unreadable)) {
      continue;
    }
    auto manifest = read_manifest(directory / name);
    if (manifest && !manifest->variant.empty()) {
      campaigns.push_back(open_campaign(name, directory / name, std::move(*manifest)));
    }
  }
  if (campaigns.empty()) {
    throw std::invalid_argument(fmt::format(
        "{} holds no campaign: it has no {} and no variants. 'spinlens run' writes that record, "
        "also for realizations that are already there.",
        directory.string(), kManifestName));
  }
  return campaigns;
}

CampaignStatus read_status(const Campaign& campaign, storage::Depth depth,
                           const Execution& execution, const std::optional<ProductSet>& needed) {
  const IndexSet stored = stored_indices(campaign.directory, campaign.config.output.format);
  CampaignStatus status;
  for (const std::int64_t index : campaign.manifest.indices().indices()) {
    if (!stored.contains(index)) status.missing.push_back(index);
  }
  for (const FileFinding& finding : inspect_realizations(
           std::bind_front(&Campaign::location, &campaign), with_present_inputs(campaign, stored),
           stored.indices(), [&](std::int64_t) { return depth; }, execution, needed)) {
    if (finding.kind == FileFinding::finished) {
      status.finished.push_back(finding.index);
    } else if (finding.kind == FileFinding::unfinished) {
      status.missing.push_back(finding.index);
    } else if (finding.kind == FileFinding::damaged) {
      status.damaged[finding.index] = finding.detail;
    } else {
      status.damaged[finding.index] = campaign.location(finding.index).name() +
                                      ": another config made it, or other input files";
    }
  }
  std::sort(status.missing.begin(), status.missing.end());
  return status;
}

}  // namespace spinlens::campaign
