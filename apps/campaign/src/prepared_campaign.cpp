#include "prepared_campaign.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <stdexcept>

#include "config/buffer.hpp"
#include "config/planes.hpp"
#include "inputs/given_fields.hpp"
#include "record/directory.hpp"

namespace spinlens::campaign {
namespace {

using Lines = std::vector<std::string>;

void in_variant(const config::Config& config, const std::function<void()>& step) {
  try {
    step();
  } catch (const std::invalid_argument& error) {
    const std::string variant = fmt::format("variant '{}'", config.variant);
    if (config.variant.empty() || std::string(error.what()).find(variant) != std::string::npos) {
      throw;
    }
    throw config::Error(variant, error.what());
  }
}

void check_directory(const config::Config& config) {
  const std::filesystem::path existing = nearest_existing(config.output.directory);
  if (!std::filesystem::is_directory(existing)) {
    throw config::Error(config.where("output.directory"),
                        fmt::format("{} is not a directory", existing.string()));
  }
}

void report_lines(const std::vector<PreparedCampaign>& campaigns, Lines config::Diagnostics::*kind,
                  const std::function<void(const std::string&)>& say) {
  std::set<std::string> said;
  for (const PreparedCampaign& first : campaigns) {
    for (const std::string& line : first.diagnostics.*kind) {
      if (!said.insert(line).second) continue;
      Lines names;
      for (const PreparedCampaign& one : campaigns) {
        if (std::ranges::count(one.diagnostics.*kind, line) > 0)
          names.push_back(one.config.variant);
      }
      say(names.size() == campaigns.size()
              ? line
              : fmt::format("variant{} '{}': {}", names.size() > 1 ? "s" : "",
                            fmt::join(names, "', '"), line));
    }
  }
}

}  // namespace

std::vector<PreparedCampaign> prepare_campaigns(const std::vector<config::Config>& configs,
                                                Device device) {
  std::vector<PreparedCampaign> campaigns;
  for (const config::Config& config : configs) {
    in_variant(config, [&] {
      check_directory(config);
      PreparedCampaign campaign{config::prepare(config), config};
      campaign.settings.lensing.device = device;
      campaign.input_memory = inputs::GivenFields(config, campaign.settings).estimate_memory();
      campaign.products = config.output.products;
      campaign.parts = storage::parts_to_seek(config.output.directory, config.part_names());
      campaigns.push_back(std::move(campaign));
    });
  }
  return campaigns;
}

void check_inputs(PreparedCampaign& campaign, std::int64_t count, const Execution& execution) {
  in_variant(campaign.config, [&] {
    inputs::GivenFields given(campaign.config, campaign.settings);
    given.check(execution, count);
    campaign.diagnostics.append(given.take_diagnostics());
    const config::Diagnostics of_fields = config::short_field_diagnostics(
        campaign.config, campaign.settings, campaign.products, given.ends(), execution);
    campaign.diagnostics.append(of_fields);
    if (of_fields.notes.empty() && of_fields.warnings.empty()) {
      campaign.diagnostics.append(
          config::buffer_diagnostics(campaign.config, campaign.settings, execution));
    }
    campaign.diagnostics.append(config::tracing_diagnostics(campaign.config, campaign.settings,
                                                            given.ends().shells, execution));
  });
}

void report_remarks(const std::vector<PreparedCampaign>& campaigns, const Listener& listener) {
  report_lines(campaigns, &config::Diagnostics::notes, listener.note);
  report_lines(campaigns, &config::Diagnostics::warnings, listener.warn);
}

}  // namespace spinlens::campaign
