#include "campaign/status.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "config/load.hpp"
#include "core/base/parallel.hpp"
#include "record/listing.hpp"

namespace spinlens::campaign {
namespace {

Campaign open_campaign(std::string variant, std::filesystem::path directory, Manifest manifest) {
  Campaign campaign{std::move(variant), std::move(directory), std::move(manifest)};
  campaign.config = campaign.config_with({});
  return campaign;
}

}  // namespace

config::Config Campaign::config_with(const std::vector<std::string>& overrides) const {
  const config::Text text{.yaml = manifest.config_yaml,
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
  const Manifest& manifest = campaign.manifest;
  const IndexSet stored = stored_indices(campaign.directory, campaign.config.output.format);
  IndexSet all = manifest.indices();
  all.add(stored);
  const std::vector<std::int64_t> indices = all.indices();

  struct FileFinding {
    bool finished = false;
    std::string damage;
  };
  std::vector<FileFinding> findings(indices.size());
  parallel_for(std::ssize(indices), execution, [&](std::int64_t i, int /*worker*/) {
    const std::int64_t index = indices[i];
    if (!stored.contains(index)) return;
    const storage::Location location = campaign.location(index);
    const storage::Inspection found = storage::inspect(location, depth);
    if (found.state != storage::State::intact) {
      findings[i].damage = found.damage;
    } else if (found.digest != config::digest(manifest.realization(index))) {
      findings[i].damage = location.name() + ": another config made it, or other input files";
    } else {
      const ProductSet wanted = with_companions(needed ? *needed : manifest.products(index));
      findings[i].finished =
          std::includes(found.products.begin(), found.products.end(), wanted.begin(), wanted.end());
    }
  });

  CampaignStatus result;
  for (std::size_t i = 0; i < indices.size(); ++i) {
    if (findings[i].damage.empty()) {
      (findings[i].finished ? result.finished : result.missing).push_back(indices[i]);
    } else {
      result.damaged.emplace(indices[i], std::move(findings[i].damage));
    }
  }
  return result;
}

}  // namespace spinlens::campaign
