#include "validate/validation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "config/prepare.hpp"
#include "config/spectra.hpp"
#include "foreign_skies.hpp"
#include "stored_spectra.hpp"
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
    for (const char* section : {"lensing", "grid", "instrument", "output", "reconstruction"}) {
      // Maps are reconstructed here, with the keys of those two sections.
      const bool shapes_estimator =
          setting.starts_with("instrument") || setting.starts_with("reconstruction");
      if (setting.starts_with(section) &&
          !(shapes_estimator && request.maps && request.maps->phi)) {
        result.notes.push_back(fmt::format("--set {} has no effect on the theory.", setting));
      }
    }
  }
  if (request.maps) return;
  if (recorded.lensing.method == Method::none || recorded.lensing.method == Method::gradient) {
    result.notes.push_back(fmt::format(
        "The campaign was made with lensing.method: {}, but the theory is that of exact lensing.",
        recorded.lensing.method == Method::none ? "none" : "gradient"));
  }
}

void add_realization(std::int64_t index, Realization spectra, const CampaignResult& result,
                     std::vector<BandAverager>& averagers) {
  undo_rotation(result.theory_config.birefringence_degrees, spectra);
  for (BandAverager& averager : averagers) averager.add(index, spectra);
}

/// Reads each finished realization, and moves those that prove damaged to that list.
void measure(CampaignResult& result, std::vector<BandAverager>& averagers,
             const Execution& execution) {
  const StoredSpectra stored(result.campaign);
  std::vector<std::int64_t> used;
  for (const std::int64_t index : result.status.finished) {
    Realization spectra;
    try {
      spectra = stored.read(index, execution);
    } catch (const storage::DamagedFile& damage) {
      result.status.damaged.emplace(index, damage.what());
      continue;
    }
    add_realization(index, std::move(spectra), result, averagers);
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
  throw std::invalid_argument(fmt::format(
      "{} has no intact realization with the product lensed_cl or lensed_alm. Put one in "
      "output.products and run the campaign, which adds it to those that exist.{}",
      validation.request.directory.string(), damage));
}

void judge(CampaignResult& result, const std::vector<BandAverager>& averagers, int tests) {
  static_cast<Findings&>(result) = judge_campaign(averagers, tests);
  if (!result.too_few.empty()) {
    result.omissions.push_back(
        {result.too_few, "the error of their mean takes two independent realizations at least"});
  }
  if (!result.beyond_grid.empty() && result.judgement.verdict != Verdict::fail) {
    result.judgement.verdict = Verdict::inconclusive;
    result.judgement.reason =
        fmt::format("the grid is too coarse to judge {}.", list_in_words(result.beyond_grid));
  }
}

/// Takes a plan's words into the result, and starts its comparisons.
std::vector<BandAverager> begin_plan(ComparisonPlan plan, const Settings& settings,
                                     const Request& request, CampaignResult& result) {
  result.band_limit = settings.band_limit();
  result.omissions = std::move(plan.omissions);
  result.notes.insert(result.notes.end(), plan.notes.begin(), plan.notes.end());
  std::vector<BandAverager> averagers;
  for (Hypothesis& hypothesis : plan.hypotheses) {
    averagers.emplace_back(std::move(hypothesis), request.keeps_band_powers);
  }
  return averagers;
}

/// The stored estimates were made with the recorded config, whatever --set says.
void plan_stored_estimates(const config::Config& recorded, ComparisonPlan& plan,
                           const Execution& execution) {
  try {
    plan_reconstruction(recorded, config::prepare(recorded).settings, plan, execution);
  } catch (const config::Error& error) {
    plan.omissions.push_back({{Hypothesis{Spectrum::phi_estimate}.name()},
                              fmt::format("its N0 needs the run's tables ({})", error.what())});
  }
}

std::vector<BandAverager> measure_campaign(CampaignResult& result, const Request& request,
                                           const std::optional<TheoryFile>& file,
                                           const Execution& execution) {
  result.theory_config = theory_config(result.campaign, request);
  config::Config& config = result.theory_config;
  config.reconstruction = result.campaign.config.reconstruction;
  for (std::string& note : match_tables(result.campaign, config)) {
    result.notes.push_back(std::move(note));
  }
  const Settings settings = theory_settings(config);
  add_config_notes(result, request);
  // A given field may end below the band limit, and then loses more than the buffer does.
  if (!config.input.cmb_alm && !config.phi_is_given()) {
    result.buffer_cost = buffer_cost(settings, execution);
  }

  const Measurable measurable = StoredSpectra(result.campaign).measurable();
  ComparisonPlan plan = plan_comparisons(config, settings, file, execution, measurable);
  if (measurable.estimates) plan_stored_estimates(result.campaign.config, plan, execution);
  plan_survey(result.campaign, config, plan);
  std::vector<BandAverager> averagers = begin_plan(std::move(plan), settings, request, result);
  measure(result, averagers, execution);
  return averagers;
}

std::vector<BandAverager> measure_maps(const MapsRequest& maps, CampaignResult& result,
                                       const Request& request,
                                       const std::optional<TheoryFile>& file,
                                       const Execution& execution) {
  ForeignSkies skies(maps, request.overrides, file.has_value());
  result.campaign = {.directory = maps.pattern, .config = skies.config()};
  result.theory_config = skies.config();
  add_config_notes(result, request);
  result.buffer_cost = buffer_cost(skies.settings(), execution);
  std::vector<BandAverager> averagers = begin_plan(skies.plan(file, result.beyond_grid, execution),
                                                   skies.settings(), request, result);
  for (std::int64_t index = maps.first; index < maps.first + maps.count; ++index) {
    add_realization(index, skies.read(index, result.notes, execution), result, averagers);
    result.status.finished.push_back(index);
  }
  return averagers;
}

/// Files do not say where their unlensed skies ended, so a guess at that must not fail them. This
/// judges failed maps again with the buffer that fits them, and is absent if they still fail.
std::optional<Validation> with_fitted_buffer(const Validation& failed,
                                             const std::vector<BandAverager>& averagers,
                                             const std::optional<TheoryFile>& file,
                                             const Execution& execution) {
  Request request = failed.request;
  if (std::ranges::any_of(request.overrides, [](const std::string& setting) {
        return setting.substr(0, setting.find('=')).find("lmax_buffer") != std::string::npos;
      })) {
    return std::nullopt;
  }
  const Settings assumed = theory_settings(failed.campaigns.front().theory_config);
  const std::optional<int> buffer = best_fitting_buffer(averagers, assumed, file, execution);
  if (!buffer || *buffer == assumed.lmax_buffer) return std::nullopt;
  request.overrides.push_back(fmt::format("lmax_buffer={}", *buffer));
  Validation fitted = validate(request, execution);
  if (fitted.verdict() == Verdict::fail) return std::nullopt;

  fitted.request = failed.request;
  Judgement& judgement = fitted.campaigns.front().judgement;
  judgement.verdict = Verdict::inconclusive;
  judgement.detectable_lensing_error.reset();
  judgement.reason = fmt::format(
      "the spectra agree with the theory only if the unlensed skies end near l = {}, which was "
      "fitted to them. Give their true band limit with --set lmax_buffer=N.",
      assumed.lmax + *buffer);
  return fitted;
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
  std::vector<std::vector<BandAverager>> averagers;
  if (request.maps) {
    CampaignResult& result = validation.campaigns.emplace_back();
    result.notes = file_notes;
    averagers.push_back(measure_maps(*request.maps, result, request, file, execution));
  } else {
    for (campaign::Campaign& campaign : campaign::find_campaigns(request.directory)) {
      const Product source = StoredSpectra(campaign).source();
      campaign::CampaignStatus status =
          campaign::read_status(campaign, storage::Depth::structure, execution, ProductSet{source});
      CampaignResult& result = validation.campaigns.emplace_back();
      result.campaign = std::move(campaign);
      result.status = std::move(status);
      result.notes = file_notes;
      result.source = source;
    }
    require_spectra(validation);
    for (CampaignResult& result : validation.campaigns) {
      averagers.push_back(measure_campaign(result, request, file, execution));
    }
    require_spectra(validation);
  }

  int tests = 0;
  for (const std::vector<BandAverager>& own : averagers) tests += count_tests(own);
  for (std::size_t i = 0; i < averagers.size(); ++i) {
    judge(validation.campaigns[i], averagers[i], tests);
  }
  if (request.maps && validation.verdict() == Verdict::fail) {
    return with_fitted_buffer(validation, averagers.front(), file, execution).value_or(validation);
  }
  return validation;
}

FullTheory::FullTheory(const CampaignResult& result, const Execution& execution)
    : lensed_(full_theory(theory_settings(result.theory_config), execution)) {}

std::vector<double> FullTheory::of(const Hypothesis& hypothesis) const {
  if (!hypothesis.lensed || hypothesis.spectrum > Spectrum::te) return {};
  return lensed_.*spectrum_info(hypothesis.spectrum).column;
}

}  // namespace spinlens::validate
