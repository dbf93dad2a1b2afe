#include <nlohmann/json.hpp>

#include "validate/summary.hpp"

namespace spinlens::validate {
namespace {

using Json = nlohmann::ordered_json;

/// How a comparison's measured values come from the realizations' spectra.
std::string_view estimate_name(const Hypothesis& hypothesis) {
  if (hypothesis.observed) {
    return std::array{"weighted mean of the pseudo-spectra, with the noise",
                      "weighted mean of the pseudo-spectra between splits",
                      "weighted mean of the pseudo-spectra between channels",
                      "weighted mean of the pseudo-spectra of the differences of splits"}
        .at(hypothesis.observed->kind);
  }
  if (hypothesis.spectrum == Spectrum::phi_estimate) {
    return "weighted mean of estimate x phi - phi x phi + theory";
  }
  return hypothesis.paired ? "weighted mean of lensed - unlensed + unlensed theory"
                           : "weighted mean";
}

Json comparison_json(const Comparison& comparison, const CampaignResult& result) {
  Json bins = Json::array();
  Json broad = Json::array();
  for (const Band& band : comparison.bands) {
    (band.broad ? broad : bins)
        .push_back({{"lmin", band.lmin},
                    {"lmax", band.lmax},
                    {"measured", band.measured()},
                    {"theory", band.theory},
                    {"unlensed_theory", band.unlensed},
                    {"error", band.error * band.scale},
                    {"relative_residual", band.residual},
                    {"relative_error", band.error},
                    {"relative_limit", band.limit},
                    {"passed", band.passed()},
                    {"relative_tolerance", band.tolerance}});
  }
  const Hypothesis& hypothesis = comparison.hypothesis;
  Json chi_squared;
  if (const auto& fit = comparison.chi_squared) {
    chi_squared = {{"value", fit->value}, {"bins", fit->bins}, {"probability", fit->probability}};
  }
  Json amplitude;
  if (const Band& all = comparison.bands.back(); !hypothesis.n0.empty()) {
    amplitude = {{"value", 1 + all.residual}, {"error", all.error}};
  }
  const Screening screening = result.screening_of(comparison);
  Json outliers = Json::array();
  for (const auto& entry : screening.outliers) outliers.push_back(entry.first);
  return {{"name", hypothesis.name()},
          {"passed", result.passed(comparison)},
          {"outliers", outliers},
          {"scatters_too_widely", screening.scatter.has_value()},
          {"paired", hypothesis.paired},
          {"estimate", estimate_name(hypothesis)},
          {"errors", hypothesis.errors == Errors::scatter ? "scatter" : "chi_squared"},
          {"samples", comparison.samples},
          {"tolerance", hypothesis.tolerance},
          {"detectable_bias", comparison.bands.back().limit},
          {"chi_squared", chi_squared},
          {"amplitude", amplitude},
          {"bins", bins},
          {"broad_bands", broad}};
}

Json buffer_json(const std::optional<BufferCost>& cost) {
  if (!cost) return nullptr;
  return {{"TT", cost->tt},
          {"EE", cost->ee},
          {"BB", cost->bb},
          {"sufficient_buffer", cost->sufficient_buffer}};
}

Json campaign_json(const CampaignResult& result) {
  Json damaged = Json::array();
  for (const auto& entry : result.status.damaged) damaged.push_back(entry.first);
  Json omissions = Json::array();
  for (const Omission& omission : result.omissions) {
    omissions.push_back({{"spectra", omission.spectra}, {"reason", omission.reason}});
  }
  Json comparisons = Json::array();
  for (const Comparison& one : result.comparisons)
    comparisons.push_back(comparison_json(one, result));
  Json repeats = Json::array();
  for (const auto& [index, original] : result.repeats()) {
    repeats.push_back({{"index", index}, {"same_as", original}});
  }
  std::vector<std::string> lines = screening_remarks(result);
  for (std::string& line : remarks(result)) lines.push_back(std::move(line));
  const std::string& variant = result.campaign.variant;
  const auto& detectable = result.judgement.detectable_lensing_error;
  return {{"variant", variant.empty() ? Json() : Json(variant)},
          {"directory", result.campaign.directory.string()},
          {"verdict", verdict_name(result.judgement.verdict)},
          {"reason", result.judgement.reason},
          {"headline", headline(result)},
          {"lmax", result.campaign.config.lmax},
          {"band_limit", result.theory_config.band_limit()},
          {"realizations", result.status.finished.size()},
          {"missing", result.status.missing},
          {"damaged", damaged},
          {"outliers", result.outliers()},
          {"repeats", repeats},
          {"detectable_lensing_error", detectable ? Json(*detectable) : Json()},
          {"buffer_cost", buffer_json(result.buffer_cost)},
          {"not_compared", omissions},
          {"not_tested", untested_products(result)},
          {"beyond_grid", result.beyond_grid},
          {"remarks", lines},
          {"comparisons", comparisons}};
}

}  // namespace

std::string to_json(const Validation& validation) {
  Json campaigns = Json::array();
  for (const CampaignResult& result : validation.campaigns) {
    campaigns.push_back(campaign_json(result));
  }
  const Json json{{"verdict", verdict_name(validation.verdict())},
                  {"headline", headline(validation)},
                  {"false_alarm_rate", kFalseAlarmRate},
                  {"tests", validation.tests()},
                  {"theory", validation.request.theory.value_or("built-in")},
                  {"tolerance", validation.tolerance()},
                  {"overrides", validation.request.overrides},
                  {"campaigns", campaigns}};
  // A path need not be UTF-8.
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace spinlens::validate
