#include "prepared_campaign.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "config/buffer.hpp"
#include "config/prepare.hpp"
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
  const auto holds = [](const Lines& lines, const std::string& line) {
    return std::find(lines.begin(), lines.end(), line) != lines.end();
  };
  Lines distinct;
  for (const PreparedCampaign& campaign : campaigns) {
    for (const std::string& line : campaign.diagnostics.*kind) {
      if (!holds(distinct, line)) distinct.push_back(line);
    }
  }
  for (const std::string& line : distinct) {
    std::string names;
    std::size_t count = 0;
    for (const PreparedCampaign& campaign : campaigns) {
      if (!holds(campaign.diagnostics.*kind, line)) continue;
      names += fmt::format("{}'{}'", count++ > 0 ? ", " : "", campaign.config.variant);
    }
    say(count == campaigns.size()
            ? line
            : fmt::format("{} {}: {}", count > 1 ? "variants" : "variant", names, line));
  }
}

}  // namespace

std::vector<PreparedCampaign> prepare_campaigns(const std::vector<config::Config>& configs) {
  std::vector<PreparedCampaign> campaigns;
  for (const config::Config& config : configs) {
    in_variant(config, [&] {
      check_directory(config);
      config::Prepared prepared = config::prepare(config);
      const std::size_t input_memory =
          inputs::GivenFields(config, prepared.settings.frame).estimate_memory();
      campaigns.push_back(
          {.config = config,
           .settings = std::move(prepared.settings),
           .input_memory = input_memory,
           .reading_memory = prepared.reading_memory,
           .products = config.output.products,
           .diagnostics = std::move(prepared.diagnostics),
           .tables = std::move(prepared.tables),
           .parts = storage::parts_to_seek(config.output.directory, config.part_names())});
    });
  }
  return campaigns;
}

void check_inputs(PreparedCampaign& campaign, InputDepth depth, const Execution& execution) {
  in_variant(campaign.config, [&] {
    config::Config checked = campaign.config;
    if (depth == InputDepth::first_index) {
      inputs::GivenFields(checked, campaign.settings.frame).check_headers(execution);
      checked.campaign.count = 1;
    }
    inputs::GivenFields given(checked, campaign.settings.frame);
    given.check(execution);
    campaign.diagnostics.append(given.take_diagnostics());
    const config::Diagnostics of_fields = config::short_field_diagnostics(
        campaign.config, campaign.settings, campaign.products, given.ends(), execution);
    campaign.diagnostics.append(of_fields);
    if (of_fields.notes.empty() && of_fields.warnings.empty()) {
      campaign.diagnostics.append(
          config::buffer_diagnostics(campaign.config, campaign.settings, execution));
    }
  });
}

void report_remarks(const std::vector<PreparedCampaign>& campaigns, const Listener& listener) {
  report_lines(campaigns, &config::Diagnostics::notes, listener.note);
  report_lines(campaigns, &config::Diagnostics::warnings, listener.warn);
}

}  // namespace spinlens::campaign
