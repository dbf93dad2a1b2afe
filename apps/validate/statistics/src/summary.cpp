#include "validate/summary.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "words.hpp"

namespace spinlens::validate {
namespace {

constexpr std::size_t kMostDamageLines = 12;
constexpr std::size_t kMostNamedVariants = 8;

std::string with_error(const Band& band) {
  if (band.error < kNoScatter) {
    return std::abs(band.residual) < kNoScatter ? "0" : percent(band.residual, band.residual / 10);
  }
  return fmt::format("{}{} +- {}", std::signbit(band.residual) ? "" : "+",
                     percent(band.residual, band.error), percent(band.error));
}

std::string aligned(std::vector<TableRow> table) {
  TableRow upper;
  for (std::string& cell : table.front()) {
    const std::size_t end = cell.find('\n');
    upper.push_back(end == std::string::npos ? "" : cell.substr(0, end));
    cell.erase(0, end + 1);
  }
  table.insert(table.begin(), upper);
  std::vector<std::size_t> widths(upper.size());
  for (const TableRow& row : table) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const TableRow& row : table) {
    text += fmt::format("  {:<{}}", row.front(), widths.front());
    for (std::size_t i = 1; i + 1 < row.size(); ++i)
      text += fmt::format("  {:>{}}", row[i], widths[i]);
    text += row.back().empty() ? "\n" : fmt::format("  {}\n", row.back());
  }
  return text;
}

/// What a comparison's residuals are relative to.
std::string scale_name(const Hypothesis& hypothesis) {
  if (hypothesis.observed && !hypothesis.is_noise()) return "total power";
  if (hypothesis.spectrum == Spectrum::tracer && !hypothesis.is_power()) {
    return fmt::format("sqrt({0}x{0} {1}x{1})", hypothesis.tracers.earlier_name,
                       hypothesis.tracers.later_name);
  }
  if (const SpectrumInfo& info = spectrum_info(hypothesis.spectrum); info.first != info.second) {
    return fmt::format("sqrt({} {})", spectrum_info(info.first).symbol,
                       spectrum_info(info.second).symbol);
  }
  if (has_power(hypothesis.theory)) return "theory";
  return hypothesis.spectrum == Spectrum::bb ? "EE" : "Planck's PP";
}

std::string pte(double probability) {
  if (probability < 1e-4) return "< 0.0001";
  return probability > 0.995 ? "> 0.995" : fmt::format("{:#.2g}", probability);
}

/// With the decimals of its residual, so that the two can be compared.
std::string limit_of(const Band& band) {
  return percent(band.limit,
                 band.error < kNoScatter ? band.limit : std::min(band.error, band.limit));
}

std::string outcome(const Comparison& comparison, const Screening& screening) {
  std::vector<std::string> faults;
  const auto add = [&](std::size_t count, const char* noun) {
    if (count > 0) faults.push_back(fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s"));
  };
  if (const int failures = comparison.failures(); failures > 0) {
    faults.push_back(fmt::format("{} of {} bands", failures, comparison.bands.size()));
  }
  add(screening.outliers.size(), "outlier");
  add(screening.repeats.size(), "repeat");
  if (screening.scatter) faults.emplace_back("wide scatter");
  return faults.empty() ? "ok" : fmt::format("FAIL: {}", fmt::join(faults, ", "));
}

double bb_loss(const CampaignResult& result) {
  return result.buffer_cost.value_or(BufferCost{}).bb;
}

/// Null if no campaign lacks BB.
const CampaignResult* most_lacking(std::span<const CampaignResult> results) {
  const CampaignResult* most = nullptr;
  for (const CampaignResult& result : results) {
    if (result.lacks_bb() && (most == nullptr || bb_loss(result) > bb_loss(*most))) most = &result;
  }
  return most;
}

std::string name_of(const CampaignResult& result) {
  const std::string& name = result.campaign.variant;
  return name.empty() ? "the base config" : fmt::format("variant '{}'", name);
}

/// A verdict with its sentence, what the campaigns lack all the same, and the realizations that it
/// does not cover.
std::string verdict_line(Verdict verdict, const std::string& sentence,
                         std::span<const CampaignResult> results) {
  std::string line(verdict_name(verdict));
  for (char& letter : line) letter = static_cast<char>(std::toupper(letter));
  line += ": " + sentence;
  if (const CampaignResult* lacking = most_lacking(results)) {
    if (verdict == Verdict::pass) line.pop_back();
    line += fmt::format("{} lmax_buffer {} loses up to {} of the lensing BB{}.",
                        verdict == Verdict::pass ? " of the band-limited sky, but" : " Also,",
                        lacking->theory_config.lmax_buffer, percent(bb_loss(*lacking)),
                        results.size() > 1 ? " in " + name_of(*lacking) : "");
  }
  std::size_t damaged = 0;
  bool hides_lensing = false;
  std::vector<std::string> untested;
  for (const CampaignResult& result : results) {
    damaged += result.status.damaged.size();
    hides_lensing |= result.judgement.hides_lensing;
    for (const std::string& name : untested_products(result)) {
      if (std::ranges::count(untested, name) == 0) untested.push_back(name);
    }
  }
  if (hides_lensing && verdict == Verdict::pass) {
    line += " The noise and cosmic variance hide the effect of lensing.";
  }
  if (!untested.empty()) line += fmt::format(" Not tested: {}.", list_in_words(untested));
  if (damaged == 0) return line;
  return fmt::format("{} {} damaged realization{} left out.", line, damaged,
                     damaged == 1 ? " is" : "s are");
}

}  // namespace

std::string_view verdict_name(Verdict verdict) {
  return verdict == Verdict::pass ? "pass" : verdict == Verdict::fail ? "fail" : "inconclusive";
}

std::string headline(const CampaignResult& result) {
  return verdict_line(result.judgement.verdict, result.judgement.reason, {&result, 1});
}

std::string headline(const Validation& validation) {
  if (validation.campaigns.size() == 1) return headline(validation.campaigns.front());
  const Verdict verdict = validation.verdict();
  std::vector<std::string> names;
  for (const CampaignResult& result : validation.campaigns) {
    if (result.judgement.verdict == verdict) names.push_back(name_of(result));
  }
  if (const std::size_t count = names.size(); count > kMostNamedVariants + 1) {
    names.resize(kMostNamedVariants);
    names.push_back(fmt::format("{} more", count - kMostNamedVariants));
  }
  const char* finding =
      verdict == Verdict::fail ? "spectra disagree with the theory in" : "there is no verdict on";
  const std::string sentence = verdict == Verdict::pass
                                   ? "the spectra of every variant agree with the theory."
                                   : fmt::format("{} {}.", finding, list_in_words(names));
  return verdict_line(verdict, sentence, validation.campaigns);
}

std::optional<std::string> buffer_warning(const Validation& validation) {
  const CampaignResult* most = most_lacking(validation.campaigns);
  if (most == nullptr || !most->buffer_cost) return std::nullopt;
  const std::string loss = describe(*most->buffer_cost);
  const auto count = std::ranges::count_if(validation.campaigns, &CampaignResult::lacks_bb);
  if (validation.campaigns.size() == 1) return loss;
  if (count == 1) return fmt::format("{}: {}", name_of(*most), loss);
  return fmt::format("{} variants lose over 1% of BB, and {} loses most: {}", count, name_of(*most),
                     loss);
}

std::string identifier(const Hypothesis& hypothesis) {
  std::string name = hypothesis.name();
  std::ranges::replace(name, ' ', '_');
  return name;
}

std::string subject(const CampaignResult& result) {
  const std::vector<std::int64_t>& used = result.status.finished;
  const config::Config& config = result.campaign.config;
  return fmt::format(
      "{}: {} realization{}{}, lmax {} + {}",
      config.variant.empty() ? result.campaign.directory.string() : "Variant " + config.variant,
      used.size(), used.size() == 1 ? "" : "s",
      used.empty() ? "" : " (" + campaign::IndexSet(used).describe() + ")", config.lmax,
      config.lmax_buffer);
}

std::string terms(const Validation& validation) {
  const Request& request = validation.request;
  return fmt::format(
      "The theory is {}{}, with a systematic tolerance of {}%. Over all {} tests, the false-alarm "
      "rate is at most {}%.",
      request.theory ? *request.theory + ", corrected for the band limit"
                     : "the built-in one of the band-limited input",
      request.overrides.empty() ? "" : ", given " + list_in_words(request.overrides),
      100 * validation.tolerance(), validation.tests(), 100 * kFalseAlarmRate);
}

std::vector<TableRow> summary_table(const CampaignResult& result) {
  std::vector<TableRow> table{{"spectrum", "residuals\nrelative to", "residual\nover all l",
                               "its\nlimit", "worst\nband of l", "residual\nin that band",
                               "its\nlimit", "chi2 / bins", "PTE", "result"}};
  for (const Comparison& comparison : result.comparisons) {
    const Band& all = comparison.bands.back();
    const Band& worst = comparison.worst();
    const auto& fit = comparison.chi_squared;
    table.push_back(
        {comparison.hypothesis.name(), scale_name(comparison.hypothesis), with_error(all),
         limit_of(all), fmt::format("{}-{}", worst.lmin, worst.lmax), with_error(worst),
         limit_of(worst),
         fit ? fmt::format("{:.{}g} / {}", fit->value, fit->value < 1e3 ? 3 : 2, fit->bins) : "-",
         fit ? pte(fit->probability) : "-", outcome(comparison, result.screening_of(comparison))});
  }
  if (std::ranges::none_of(result.comparisons,
                           [](const auto& c) { return c.chi_squared.has_value(); })) {
    for (TableRow& row : table) row.erase(row.end() - 3, row.end() - 1);
  }
  return table;
}

std::vector<std::string> remarks(const CampaignResult& result) {
  std::vector<std::string> lines;
  if (const auto error = result.judgement.detectable_lensing_error;
      error && !result.judgement.hides_lensing) {
    lines.push_back(fmt::format(
        "These realizations could have revealed a bias of {} in the amplitude of lensing's effect.",
        percent(*error)));
  }
  int needed = 0;
  for (const Comparison& comparison : result.comparisons) {
    const int enough = static_cast<int>(comparison.narrow_bins().size()) + kSpareSamples;
    if (!comparison.chi_squared && comparison.samples < enough) needed = std::max(needed, enough);
    if (comparison.hypothesis.n0.empty()) continue;
    const Band& all = comparison.bands.back();
    lines.push_back(fmt::format("The {} follows the input with an amplitude of {:.4f} +- {:.4f}.",
                                comparison.hypothesis.name(), 1 + all.residual, all.error));
  }
  if (needed > 0) {
    lines.push_back(fmt::format(
        "Chi-squared needs the covariance of the bins, which takes {} independent realizations.",
        needed));
  }
  if (result.buffer_cost) lines.push_back(describe(*result.buffer_cost));
  for (const Omission& omission : result.omissions) {
    lines.push_back(
        fmt::format("Could not compare {}: {}.", list_in_words(omission.spectra), omission.reason));
  }

  const campaign::CampaignStatus& status = result.status;
  if (!status.missing.empty()) {
    lines.push_back(fmt::format("Left out as missing, or without {}: {} (the first is {}).",
                                product_info(result.source.value_or(Product::lensed_cl)).name,
                                campaign::IndexSet(status.missing).describe(),
                                result.campaign.location(status.missing.front()).name()));
  }
  std::vector<std::int64_t> further;
  std::size_t listed = 0;
  for (const auto& [index, damage] : status.damaged) {
    if (listed++ < kMostDamageLines) {
      lines.push_back("Left out as damaged: " + damage);
    } else {
      further.push_back(index);
    }
  }
  if (!further.empty()) {
    lines.push_back(
        fmt::format("Also left out as damaged: {}.", campaign::IndexSet(further).describe()));
  }
  lines.insert(lines.end(), result.notes.begin(), result.notes.end());
  return lines;
}

std::string to_text(const Validation& validation) {
  std::string text;
  for (const CampaignResult& result : validation.campaigns) {
    text += subject(result) + "\n\n";
    if (!result.comparisons.empty()) text += aligned(summary_table(result)) + "\n";
    for (const std::string& line : screening_remarks(result)) text += line + "\n";
    for (const std::string& line : remarks(result)) text += line + "\n";
    if (validation.campaigns.size() > 1) text += headline(result) + "\n\n";
  }
  return fmt::format("{}{}\n\n{}\n", text, terms(validation), headline(validation));
}

}  // namespace spinlens::validate
