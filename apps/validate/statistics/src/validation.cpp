#include "validate/validation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "config/spectra.hpp"
#include "sources.hpp"
#include "words.hpp"

namespace spinlens::validate {
namespace {

std::optional<TheoryFile> read_theory(const Request& request, std::vector<std::string>& notes) {
  if (!request.theory) return std::nullopt;
  config::SpectraTable table = config::read_spectra(*request.theory);
  for (const char* column : {"TT", "EE", "BB", "TE"}) {
    if (std::ranges::find(table.columns, column) == table.columns.end()) {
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

/// Makes lensed_cl, if it is there, that of the polarization before a uniform rotation.
/// E + iB is multiplied by exp(-2i alpha).
void undo_rotation(double degrees, Realization& spectra) {
  const auto lensed = spectra.find(Product::lensed_cl);
  if (degrees == 0 || lensed == spectra.end()) return;
  const Complex turn = std::polar(1.0, -degrees * std::numbers::pi / 90);
  const View2<double> cl(lensed->second.real, lensed->second.shape.front());
  for (std::int64_t l = 0; l < lensed->second.shape.back(); ++l) {
    const auto at = [&](Spectrum spectrum) -> double& { return cl[static_cast<int>(spectrum)][l]; };
    using enum Spectrum;
    const double mean = (at(ee) + at(bb)) / 2;
    const Complex excess = Complex(at(ee) - mean, at(eb)) * turn * turn;
    const Complex with_t = Complex(at(te), at(tb)) * turn;
    at(ee) = mean + excess.real();
    at(bb) = mean - excess.real();
    at(eb) = excess.imag();
    at(te) = with_t.real();
    at(tb) = with_t.imag();
  }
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
      "{} has no intact realization with the product lensed_cl or lensed_alm, or observed_map. "
      "Put one in output.products and run the campaign, which adds it to those that exist.{}",
      validation.request.directory.string(), damage));
}

/// The lmax_buffer whose theory is nearest to the mean lensed BB, or to TT where there is no BB.
/// Both grow with the buffer. It stays as it is if neither was measured.
int best_fitting_buffer(const std::vector<Comparison>& comparisons, Settings settings,
                        const std::optional<TheoryFile>& file, const Execution& execution) {
  const auto name = [](const Comparison& one) { return one.hypothesis.name(); };
  auto found = std::ranges::find(comparisons, "lensed BB", name);
  if (found == comparisons.end()) found = std::ranges::find(comparisons, "lensed TT", name);
  if (found == comparisons.end()) return settings.lmax_buffer;

  const Column mean = found->mean(found->sum);
  const auto excess = [&](int buffer) {
    settings.lmax_buffer = buffer;
    std::vector<std::string> unused;
    const Column theory = column_of(expected_lensed_spectra(settings, 1, file, unused, execution),
                                    found->hypothesis.spectrum);
    return found->relative_sum(found->bands.back(), [&](int l) { return mean[l] - theory[l]; });
  };
  constexpr int kAmpleBuffer = 5000;
  const int reach = std::min(settings.model.unlensed.lmax(), kMaxBandLimit);
  int low = 0;
  int high = std::clamp(reach - settings.lmax, 0, kAmpleBuffer);
  while (high - low > 1) {
    const int middle = (low + high) / 2;
    (excess(middle) > 0 ? low : high) = middle;
  }
  return std::abs(excess(low)) <= std::abs(excess(high)) ? low : high;
}

/// Files do not say where their unlensed skies ended, so a guess at that must not fail them. Maps
/// that fail are judged again with the buffer that fits them.
CampaignResult judge_maps(const MapsRequest& maps, CampaignResult result, Request request,
                          const std::optional<TheoryFile>& file, const Execution& execution) {
  note_idle_overrides(request, result.notes);
  measure_maps(maps, result, request, file, execution);
  const std::vector<Comparison> measured = result.comparisons;
  result.judge(result.tests());
  if (result.judgement.verdict != Verdict::fail) {
    if (result.beyond_grid.empty()) return result;
    result.judgement.verdict = Verdict::inconclusive;
    result.judgement.reason =
        fmt::format("the grid is too coarse to judge {}.", list_in_words(result.beyond_grid));
    return result;
  }

  const auto sets_buffer = [](const std::string& setting) {
    return setting.substr(0, setting.find('=')).find("lmax_buffer") != std::string::npos;
  };
  if (std::ranges::any_of(request.overrides, sets_buffer)) return result;
  const Settings assumed = theory_settings(result.theory_config);
  const int buffer = best_fitting_buffer(measured, assumed, file, execution);
  if (buffer == assumed.lmax_buffer) return result;
  request.overrides.push_back(fmt::format("lmax_buffer={}", buffer));
  CampaignResult fitted = validate(request, execution).campaigns.front();
  if (fitted.judgement.verdict == Verdict::fail) return result;
  fitted.judgement = {
      Verdict::inconclusive,
      fmt::format(
          "the spectra agree with the theory only if the unlensed skies end near l = {}, which was "
          "fitted to them. Give their true band limit with --set lmax_buffer=N.",
          assumed.lmax + buffer)};
  return fitted;
}

}  // namespace

void CampaignResult::add(std::int64_t index, Realization spectra) {
  undo_rotation(theory_config.birefringence_degrees, spectra);
  for (Comparison& comparison : comparisons) comparison.add(index, spectra);
  status.finished.push_back(index);
}

Verdict Validation::verdict() const {
  Verdict worst = Verdict::pass;
  for (const CampaignResult& result : campaigns) worst = std::max(worst, result.judgement.verdict);
  return worst;
}

int Validation::tests() const {
  int count = 0;
  for (const CampaignResult& result : campaigns) count += result.tests();
  return count;
}

Validation validate(const Request& request, const Execution& execution) {
  CampaignResult blank;
  const std::optional<TheoryFile> file = read_theory(request, blank.notes);
  if (request.maps) return {request, {judge_maps(*request.maps, blank, request, file, execution)}};

  Validation validation{request};
  for (const campaign::Campaign& campaign : campaign::find_campaigns(request.directory)) {
    const Product source = source_product(campaign);
    CampaignResult& result = validation.campaigns.emplace_back(blank);
    result.campaign = campaign;
    result.source = source;
    result.status =
        campaign::read_status(campaign, storage::Depth::structure, execution, ProductSet{source});
  }
  require_spectra(validation);
  for (CampaignResult& result : validation.campaigns) {
    measure_campaign(result, request, file, execution);
  }
  require_spectra(validation);
  const int tests = validation.tests();
  for (CampaignResult& result : validation.campaigns) result.judge(tests);
  return validation;
}

std::vector<Column> full_theories(const CampaignResult& result, const Execution& execution) {
  const Spectra full = full_theory(theory_settings(result.theory_config), execution);
  std::vector<Column> columns;
  for (const Comparison& comparison : result.comparisons) {
    const Hypothesis& h = comparison.hypothesis;
    const bool has_theory = h.lensed && h.spectrum <= Spectrum::te;
    columns.push_back(has_theory ? column_of(full, h.spectrum) : Column());
  }
  return columns;
}

}  // namespace spinlens::validate
