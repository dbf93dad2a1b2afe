#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/transform.hpp>
#include <spinlens/lensing/model_estimator.hpp>

#include "page.hpp"
#include "plot/picture.hpp"
#include "report/report.hpp"

namespace spinlens::report {
namespace {

using reconstruct::Measurement;

constexpr std::string_view kMeasurementMethod = R"(<h2>Method</h2>
<p>A quadratic estimator is applied to the filtered data, and the mean field of the simulations is subtracted. N0 is the power
that a Gaussian sky would give, and is found from the data together with the simulations (Namikawa, Hanson and Takahashi 2013).
N1 comes from pairs of simulations that share their lens, and is scaled to the measured amplitude. Both are subtracted, and the
rest is divided by the simulations' response. The errors are the scatter of the simulations, plus the error that their number leaves
in these corrections.</p>
)";

// The charts' unit of C_L.
constexpr double kPowerUnit = 1e-7;

// Each band's value, over its multipoles.
Curve steps_of(const Measurement& measurement, const std::vector<double>& values,
               const char* style) {
  Curve curve{std::vector<double>(measurement.edges.back(), NAN), style};
  for (std::size_t b = 0; b < values.size(); ++b) {
    std::fill(curve.values.begin() + measurement.edges[b],
              curve.values.begin() + measurement.edges[b + 1], values[b] / kPowerUnit);
  }
  return curve;
}

// over(band) is what a band's value is divided by.
std::vector<Marker> points_of(const Measurement& measurement, const reconstruct::BandPowers& powers,
                              const auto& over) {
  std::vector<Marker> points(powers.values.size());
  for (std::size_t b = 0; b < points.size(); ++b) {
    points[b] = {measurement.centres[b], powers.values[b] / over(b), powers.error(b) / over(b),
                 "measured"};
  }
  return points;
}

std::string charts_html(const Measurement& measurement) {
  using enum KeyEntry::Shape;
  const auto& [phi, curl] = measurement.powers;
  const int lmax = measurement.edges.back() - 1;
  const auto unit = [](std::size_t) { return kPowerUnit; };
  const auto theory = [&](std::size_t band) { return measurement.theory[band]; };
  const Curve expected = steps_of(measurement, measurement.theory, "theory");
  const std::string label = "10⁷ × power of κ";
  const KeyEntry measured{dot, "measured", "measured, ±1σ"}, of_theory{line, "theory", "theory"};
  const std::vector<Chart> charts{
      {"Band powers",
       {{label, 160, {expected}, points_of(measurement, phi, unit)},
        {"over theory",
         100,
         {{std::vector<double>(lmax + 1, 1), "theory"}},
         points_of(measurement, phi, theory)}},
       {measured, of_theory},
       lmax},
      {"The biases that were subtracted",
       {{.label = label,
         .height = 270,
         .curves = {expected, steps_of(measurement, phi.n0, "unlensed"),
                    steps_of(measurement, phi.n1, "full")},
         .logarithmic = true}},
       {of_theory, {line, "unlensed", "N0"}, {line, "full", "N1, where it is positive"}},
       lmax},
      {"The curl, which should be zero",
       {{"10⁷ × power of the rotation", 270, {}, points_of(measurement, curl, unit)}},
       {measured},
       lmax}};
  std::string html;
  for (const Chart& chart : charts) {
    html += fmt::format("<figure><figcaption>{}</figcaption>\n{}</figure>\n", chart.title,
                        inline_svg(chart));
  }
  return fmt::format("<div class=\"figures\">\n{}</div>\n", html);
}

SampleMap kappa_picture(const Measurement& measurement, const Execution& execution) {
  const Settings& settings = measurement.settings;
  // The multipoles below the bands are dominated by the error of the mean field.
  std::vector<double> factors = measurement.wiener;
  if (measurement.iterative) std::ranges::fill(factors, 1.0);
  for (int l = 0; l < std::ssize(factors); ++l)
    factors[l] *= l < measurement.edges.front() ? 0 : l * (l + 1.0) / 2;
  Alm kappa(measurement.phi.lmax());
  filter_alm(measurement.iterative ? measurement.iterative->phi : measurement.phi, factors, kappa,
             "the estimate of phi", execution);

  plot::SkyMaps sky{.title = "The reconstructed convergence",
                    .grid = settings.grid,
                    .frame = settings.frame,
                    .name = "Wiener-filtered kappa",
                    .fields = {"kappa"},
                    .unit = "1"};
  sky.maps.real.reset(settings.grid.pixel_count());
  alm2map({{0, kappa}}, settings.grid, {sky.maps.real, 1}, {.epsilon = 1e-5}, execution);
  if (settings.filtering.data == EstimatorData::observed_map) {
    const std::vector<double> depth = filtered_depth(settings);
    for (std::size_t p = 0; p < depth.size(); ++p) sky.maps.real[p] *= depth[p] > 0 ? 1 : 0;
  }
  return {plot::draw_png(sky, execution),
          fmt::format("The data's {}, from L = {} on. It is zero outside the footprint.",
                      measurement.iterative ? "iterative estimate" : "estimate, Wiener filtered",
                      measurement.edges.front())};
}

}  // namespace

std::string to_html(const Measurement& measurement, const Execution& execution) {
  std::string verdict = reconstruct::headline(measurement);
  for (auto at = verdict.find("+-"); at != std::string::npos; at = verdict.find("+-"))
    verdict.replace(at, 2, "±");
  return page_html(
      "The lensing of " + measurement.data_name,
      fmt::format("<h1>The lensing of {}</h1>\n<p class=\"verdict\">{}</p>\n{}<pre>{}</pre>\n{}{}",
                  escaped(measurement.data_name), verdict, charts_html(measurement),
                  escaped(reconstruct::to_text(measurement)),
                  picture_html("The map of κ", "The reconstructed convergence",
                               kappa_picture(measurement, execution)),
                  kMeasurementMethod));
}

}  // namespace spinlens::report
