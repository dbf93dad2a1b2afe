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

/// Whether a realization whose {index} files the record has not met, such as one that was copied
/// in from another directory, was made from those that are there now.
/// `identifier` is made when it is first needed, since that reads every table.
bool has_present_inputs(const Campaign& campaign, const FileFinding& foreign,
                        std::optional<config::Identifier>& identifier) {
  if (campaign.manifest.inputs.contains(foreign.index)) return false;
  if (!inputs_remain(campaign.config, foreign.index)) return false;
  try {
    if (!identifier) identifier.emplace(campaign.config);
    config::Identity whole = identifier->indexed_inputs(foreign.index);
    whole.insert(campaign.manifest.identity.begin(), campaign.manifest.identity.end());
    return config::digest(whole) == foreign.detail;
  } catch (const config::Error&) {
    return false;  // An input that cannot be read is no reason to withhold the status.
  }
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
  std::optional<config::Identifier> identifier;
  for (FileFinding& finding : inspect_realizations(
           std::bind_front(&Campaign::location, &campaign), campaign.manifest, stored.indices(),
           [&](std::int64_t) { return depth; }, execution, needed)) {
    const storage::Location location = campaign.location(finding.index);
    if (finding.kind == FileFinding::foreign && has_present_inputs(campaign, finding, identifier)) {
      const ProductSet wanted = needed ? *needed : campaign.manifest.products(finding.index);
      const bool is_finished = lacking(wanted, storage::inspect(location)).empty();
      finding.kind = is_finished ? FileFinding::finished : FileFinding::unfinished;
    }
    if (finding.kind == FileFinding::finished) {
      status.finished.push_back(finding.index);
    } else if (finding.kind == FileFinding::unfinished) {
      status.missing.push_back(finding.index);
    } else {
      status.damaged[finding.index] =
          finding.kind == FileFinding::damaged
              ? finding.detail
              : location.name() + ": another config made it, or other input files";
    }
  }
  std::sort(status.missing.begin(), status.missing.end());
  return status;
}

}  // namespace spinlens::campaign
