#include "validate/validation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "config/spectra.hpp"
#include "tables.hpp"

namespace spinlens::validate {
namespace {

std::optional<TheoryFile> read_theory(const Request& request, std::vector<std::string>& notes) {
  if (!request.theory) return std::nullopt;
  config::SpectraTable table = config::read_spectra(*request.theory);
  for (const char* column : {"TT", "EE", "BB", "TE"}) {
    if (std::find(table.columns.begin(), table.columns.end(), column) == table.columns.end()) {
      throw config::Error(*request.theory,
                          fmt::format("it has no {}. --theory takes the lensed TT, EE, BB and TE, "
                                      "as in CAMB's lensedCls.",
                                      column));
    }
  }
  notes = table.diagnostics.notes;
  notes.insert(notes.end(), table.diagnostics.warnings.begin(), table.diagnostics.warnings.end());
  if (!table.lensed) {
    notes.push_back(fmt::format(
        "{} does not look lensed, but was used as it is: --theory takes CAMB's lensedCls.",
        *request.theory));
  }
  return TheoryFile{*request.theory, std::move(table.cl)};
}

/// The recorded config with the overrides.
config::Config theory_config(const campaign::Campaign& campaign, const Request& request) {
  config::Config config = campaign.config_with(request.overrides);
  if (config.lmax != campaign.config.lmax) {
    throw config::Error(config.where("lmax"),
                        fmt::format("the stored spectra reach l = {}, and --set cannot change "
                                    "that. It can change lmax_buffer and the spectra keys.",
                                    campaign.config.lmax));
  }

  return config;
}

/// What may explain a verdict: idle overrides and inexact methods.
void add_config_notes(CampaignResult& result, const Request& request) {
  const config::Config& recorded = result.campaign.config;

  for (const std::string& setting : request.overrides) {
    for (const char* section : {"lensing", "grid", "instrument", "output"}) {
      if (setting.starts_with(section)) {
        result.notes.push_back(fmt::format("--set {} has no effect on the theory.", setting));
      }
    }
  }
  if (recorded.lensing.method == Method::none || recorded.lensing.method == Method::gradient) {
    result.notes.push_back(fmt::format(
        "The campaign was made with lensing.method: {}, but the theory is that of exact lensing.",
        recorded.lensing.method == Method::none ? "none" : "gradient"));
  }
}

/// Reads each finished realization, and moves those that prove damaged to that list.
void measure(CampaignResult& result, std::vector<BandAverager>& averagers) {
  const std::int64_t length = result.campaign.config.lmax + 1;
  std::vector<std::int64_t> used;
  for (const std::int64_t index : result.status.finished) {
    const storage::Location location = result.campaign.location(index);
    Realization spectra;
    try {
      for (const Product product : with_companions({Product::lensed_cl})) {
        const Array& array = spectra[product] = storage::read_product(location, product);
        const auto rows = std::ssize(product_info(product).fields);
        if (array.shape.empty() || array.shape.back() != length ||
            std::ssize(array.real) != rows * length) {
          throw storage::DamagedFile(fmt::format("{}: {} has the wrong shape", location.name(),
                                                 product_info(product).name));
        }
      }
    } catch (const storage::DamagedFile& damage) {
      result.status.damaged.emplace(index, damage.what());
      continue;
    }
    for (BandAverager& averager : averagers) averager.add(index, spectra);
    used.push_back(index);
  }
  result.status.finished = std::move(used);
}

void require_spectra(const Validation& validation) {
  std::string damage;
  for (const CampaignResult& result : validation.campaigns) {
    if (!result.status.finished.empty()) return;
    for (const auto& entry : result.status.damaged) {
      if (damage.size() < 1000) damage += "\n  Damaged: " + entry.second;
    }
  }
  throw std::invalid_argument(
      fmt::format("{} has no intact realization with the product lensed_cl. Put it in "
                  "output.products and run the campaign, which adds it to those that exist.{}",
                  validation.request.directory.string(), damage));
}

void judge(CampaignResult& result, const std::vector<BandAverager>& averagers, double probability) {
  bool lensed_planned = false;
  Omission too_few{.reason = "their errors take two independent realizations at least"};
  for (const BandAverager& averager : averagers) {
    const Hypothesis& hypothesis = averager.hypothesis();
    lensed_planned = lensed_planned || (hypothesis.lensed && hypothesis.is_power());
    if (averager.tests() > 0) {
      result.comparisons.push_back(averager.judge(probability));
    } else {
      too_few.spectra.push_back(hypothesis.name());
    }
  }
  if (!too_few.spectra.empty()) result.omissions.push_back(std::move(too_few));
  result.judgement = judge_campaign(result.comparisons, lensed_planned);
}

}  // namespace

bool CampaignResult::lacks_bb() const { return buffer_cost && buffer_cost->bb > kAcceptableLoss; }

Verdict Validation::verdict() const {
  Verdict worst = Verdict::pass;
  for (const CampaignResult& result : campaigns) worst = std::max(worst, result.judgement.verdict);
  return worst;
}

int Validation::tests() const {
  std::size_t count = 0;
  for (const CampaignResult& result : campaigns) {
    for (const Comparison& comparison : result.comparisons) count += comparison.bands.size();
  }
  return static_cast<int>(count);
}

Validation validate(const Request& request, const Execution& execution) {
  Validation validation{request};
  std::vector<std::string> file_notes;
  const std::optional<TheoryFile> file = read_theory(request, file_notes);
  for (campaign::Campaign& campaign : campaign::find_campaigns(request.directory)) {
    campaign::CampaignStatus status = campaign::read_status(
        campaign, storage::Depth::structure, execution, ProductSet{Product::lensed_cl});
    validation.campaigns.push_back(
        {.campaign = std::move(campaign), .status = std::move(status), .notes = file_notes});
  }
  require_spectra(validation);

  std::vector<std::vector<BandAverager>> averagers;
  int tests = 0;
  for (CampaignResult& result : validation.campaigns) {
    result.theory_config = theory_config(result.campaign, request);
    const config::Config& config = result.theory_config;
    for (std::string& note : match_tables(result.campaign, config)) {
      result.notes.push_back(std::move(note));
    }
    const Settings settings = theory_settings(config);
    add_config_notes(result, request);
    result.band_limit = settings.band_limit();
    result.buffer_cost = buffer_cost(settings, execution);

    ComparisonPlan plan = plan_comparisons(config, settings, file, execution);
    result.omissions = std::move(plan.omissions);
    result.notes.insert(result.notes.end(), plan.notes.begin(), plan.notes.end());
    auto& own = averagers.emplace_back(plan.hypotheses.begin(), plan.hypotheses.end());
    measure(result, own);
    for (const BandAverager& averager : own) tests += averager.tests();
  }
  require_spectra(validation);

  for (std::size_t i = 0; i < averagers.size(); ++i) {
    judge(validation.campaigns[i], averagers[i], probability_per_test(tests));
  }
  return validation;
}

std::vector<double> unlimited_bb(const CampaignResult& result, const Execution& execution) {
  return full_theory_bb(theory_settings(result.theory_config), execution);
}

}  // namespace spinlens::validate
