#include "report/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "config/write.hpp"
#include "page.hpp"
#include "validate/summary.hpp"

namespace spinlens::report {
namespace {

/// Charts and a map take half a megabyte for each campaign.
constexpr std::size_t kMostDetailed = 6;

constexpr std::string_view kTableKey =
    R"(<p class="small">A residual is the mean of the realizations minus the theory. A band fails if the size of
its residual exceeds its own limit, and the worst band is the one with the largest ratio of the two.</p>
)";

constexpr std::string_view kMethod = R"(<h2>Method</h2>
<p>Each realization's spectra come from an analysis of the full sky. They are averaged in
narrow bins and in broad bands, with weights (2ℓ+1) over the theory. Where the unlensed CMB is known, a
lensed spectrum is the paired estimate, lensed − unlensed + unlensed theory, in which cosmic variance
cancels, and not the plain mean of the realizations; “lensing” in the charts is its difference from the unlensed theory.</p>
<p>Errors come from the scatter of the realizations, with Student's t. The powers of the drawn
Gaussian fields are compared with their χ² distributions instead. A band fails where its residual
exceeds the systematic tolerance plus what chance allows, after Bonferroni's correction for the
number of tests. The built-in theory is the full-sky correlation-function method of Challinor and
Lewis (2005), applied to the band-limited spectra that the skies were drawn from.</p>
<p>Each realization is also compared with cosmic variance, and its paired estimates with those of the others. An
outlier fails the campaign. So does a sky that repeats another, and so does a scatter that is wider than cosmic variance.</p>
<p>χ² is over the narrow bins, with the covariance of the realizations and Hartlap's factor. Its probability to exceed
(PTE) comes from Hotelling's T². It makes no allowance for the tolerance, and does not enter the verdict.</p>
<p>observed_map is multiplied by an apodized weight, and its spectra are compared with what that weight makes of the
theory (Hivon et al. 2002). The theory has the beams, the pixel window and the drawn foregrounds. A channel's signal is the
mean cross spectrum of its splits, and its noise comes from their differences, divided by the depth. Without splits, the
signal includes the noise. Residuals of the signal are relative to the total power of signal and noise.</p>
<p>Where φ is reconstructed, a quadratic estimator (Okamoto and Hu 2003) is applied to the noiseless lensed
sky, or to the filtered observed_map. Its cross spectrum with the input φ is compared with that φ's own power. A sky that was not lensed by that φ fails
this test, whatever its spectra are.</p>
)";

/// A pass is not green if the campaign lacks BB or has damaged realizations.
std::string_view colour_of(const validate::CampaignResult& result) {
  const bool is_flawed = result.lacks_bb() || !result.status.damaged.empty();
  const validate::Verdict verdict = result.judgement.verdict;
  return verdict == validate::Verdict::pass && is_flawed ? "flawed"
                                                         : validate::verdict_name(verdict);
}

std::string_view colour_of(const validate::Validation& validation) {
  std::string_view colour = validate::verdict_name(validation.verdict());
  for (const validate::CampaignResult& result : validation.campaigns) {
    if (colour == "pass") colour = colour_of(result);
  }
  return colour;
}

/// Of a campaign, or of the whole validation.
std::string verdict_box(const auto& judged) {
  return fmt::format("<p class=\"verdict {}\">{}</p>\n", colour_of(judged),
                     escaped(validate::headline(judged)));
}

std::string table_html(const validate::CampaignResult& result) {
  if (result.comparisons.empty()) return "";
  std::string html = "<div class=\"scroll\"><table>\n";
  const std::vector<validate::TableRow> rows = validate::summary_table(result);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    html += i > 0 && !result.passed(result.comparisons[i - 1]) ? "<tr class=\"fail\">" : "<tr>";
    for (std::string cell : rows[i]) {
      if (const auto at = cell.find("+-"); at != std::string::npos) cell.replace(at, 2, "±");
      if (const auto at = cell.find("chi2"); at != std::string::npos) cell.replace(at, 4, "χ²");
      if (cell.starts_with("sqrt")) cell.replace(0, 4, "√");
      html += fmt::format("<{0}>{1}</{0}>", i == 0 ? "th" : "td", escaped(cell));
    }
    html += "</tr>\n";
  }
  return html + "</table></div>\n" + std::string(kTableKey);
}

std::string figures_html(const validate::CampaignResult& result, const Execution& execution) {
  constexpr std::array kHeadings{"Lensed spectra",
                                 "Unlensed spectra and the lensing potential",
                                 "Reconstruction",
                                 "Tracers",
                                 "The signal and the noise of observed_map",
                                 "The signal between channels"};
  std::array<std::string, kHeadings.size()> figures;
  const std::vector<Chart> charts = comparison_charts(result, execution);
  for (std::size_t i = 0; i < charts.size(); ++i) {
    if (charts[i].panels.empty()) continue;
    const validate::Hypothesis& h = result.comparisons[i].hypothesis;
    const bool passed = result.passed(result.comparisons[i]);
    std::size_t section = h.lensed ? 0 : 1;
    if (!h.n0.empty()) section = 2;
    if (h.spectrum == validate::Spectrum::tracer) section = 3;
    if (h.observed) section = h.observed->kind == validate::ObservedSpectrum::channels ? 5 : 4;
    figures[section] += fmt::format(
        "<figure><figcaption>{} <span class=\"{}\">{}</span>{}</figcaption>\n{}</figure>\n",
        charts[i].title, passed ? "pass" : "fail", passed ? "ok" : "fails",
        result.lacks(h) ? R"( <span class="inconclusive">below the full theory</span>)" : "",
        inline_svg(charts[i]));
  }
  std::string html;
  for (std::size_t i = 0; i < figures.size(); ++i) {
    if (figures[i].empty()) continue;
    html +=
        fmt::format("<h3>{}</h3>\n<div class=\"figures\">\n{}</div>\n", kHeadings[i], figures[i]);
  }
  return html;
}

std::string campaign_html(const validate::CampaignResult& result, bool with_verdict,
                          const Execution& execution) {
  std::string html = fmt::format("<section>\n<h2>{}</h2>\n", escaped(validate::subject(result)));
  if (with_verdict) html += verdict_box(result);
  html += table_html(result) + "<ul>\n";
  for (const std::string& remark : validate::screening_remarks(result)) {
    html += fmt::format("<li class=\"fail\">{}</li>\n", escaped(remark));
  }
  for (std::string remark : validate::remarks(result)) {
    if (remark.starts_with("The reconstructed")) remark.replace(remark.find("+-"), 2, "±");
    html += fmt::format("<li>{}</li>\n", escaped(remark));
  }
  html += "</ul>\n" +
          picture_html("The footprint", "The apodized weight", footprint_map(result, execution));
  html += figures_html(result, execution);
  if (!result.source) {
    return html + fmt::format("<h3>Config of the theory</h3>\n<pre>{}</pre>\n</section>\n",
                              escaped(config::to_yaml(result.theory_config)));
  }

  html += picture_html("A map", "The full sky and a patch", sample_map(result, execution));
  const campaign::Manifest& manifest = result.campaign.manifest;
  return html +
         fmt::format(
             "<h3>Config</h3>\n<p class=\"small\">Run by spinlens {}, with the digest {}.</p>\n"
             "<pre>{}</pre>\n</section>\n",
             escaped(manifest.version), config::digest(manifest.identity),
             escaped(manifest.config_yaml));
}

std::string overview_html(const validate::Validation& validation) {
  std::string html = fmt::format(
      "<h2>All {} variants</h2>\n<p>Only {} are shown in full, the worst first. For the charts of "
      "another, validate its own folder.</p>\n<div class=\"scroll\"><table class=\"variants\">\n"
      "<tr><th>variant</th><th>realizations</th><th>verdict</th></tr>\n",
      validation.campaigns.size(), kMostDetailed);
  for (const validate::CampaignResult& result : validation.campaigns) {
    html += fmt::format("<tr><td>{}</td><td>{}</td><td class=\"{}\">{}</td></tr>\n",
                        escaped(result.campaign.variant), result.status.finished.size(),
                        colour_of(result), escaped(validate::headline(result)));
  }
  return html + "</table></div>\n";
}

}  // namespace

std::string to_html(const validate::Validation& validation, const Execution& execution) {
  std::string html = fmt::format("<h1>Validation of lensed CMB simulations</h1>\n{}<p>{}</p>\n",
                                 verdict_box(validation), escaped(validate::terms(validation)));
  std::vector<const validate::CampaignResult*> detailed;
  for (const validate::CampaignResult& result : validation.campaigns) detailed.push_back(&result);
  if (detailed.size() > kMostDetailed) {
    html += overview_html(validation);
    std::ranges::stable_sort(detailed, std::greater(),
                             [](const auto* result) { return result->judgement.verdict; });
    detailed.resize(kMostDetailed);
  }
  for (const validate::CampaignResult* result : detailed) {
    html += campaign_html(*result, validation.campaigns.size() > 1, execution);
  }
  const validate::Request& request = validation.request;
  return page_html(
      "Validation of " + (request.maps ? request.maps->pattern : request.directory.string()),
      html + std::string(kMethod));
}

std::map<std::string, std::string> to_svgs(const validate::Validation& validation,
                                           const Execution& execution) {
  std::map<std::string, std::string> files;
  for (const validate::CampaignResult& result : validation.campaigns) {
    const std::string& variant = result.campaign.variant;
    std::vector<Chart> charts = comparison_charts(result, execution);
    for (std::size_t i = 0; i < charts.size(); ++i) {
      if (charts[i].panels.empty()) continue;
      if (!variant.empty()) charts[i].title += ", variant " + escaped(variant);
      const std::string name = validate::identifier(result.comparisons[i].hypothesis) + ".svg";
      files[variant.empty() ? name : variant + "." + name] = standalone_svg(charts[i]);
    }
  }
  return files;
}

}  // namespace spinlens::report
