#include "figure.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numbers>

namespace spinlens::report {
namespace {

using validate::Band;
using validate::Comparison;
using validate::Hypothesis;
using validate::Spectrum;
using Shape = KeyEntry::Shape;

/// How many of the spectrum's two fields are potentials.
int potentials_in(Spectrum spectrum) {
  const validate::SpectrumInfo& info = validate::spectrum_info(spectrum);
  return (info.first == Spectrum::pp ? 1 : 0) + (info.second == Spectrum::pp ? 1 : 0);
}

/// What turns C_l into the quantity that is usually drawn.
double display_factor(const Hypothesis& hypothesis, int l) {
  return std::pow(l * (l + 1.0), 1 + potentials_in(hypothesis.spectrum) / 2.0) /
         (2 * std::numbers::pi);
}

std::string spectrum_label(Spectrum spectrum) {
  const std::string cl = R"(C<tspan dy="2" font-size="9">ℓ</tspan><tspan dy="-2"> / 2π</tspan>)";
  if (spectrum == Spectrum::tracer) return "ℓ(ℓ+1) " + cl;
  if (potentials_in(spectrum) == 1)
    return "[ℓ(ℓ+1)]<tspan dy=\"-4\" font-size=\"8\">3/2</tspan><tspan dy=\"4\"> C</tspan>" +
           cl.substr(1) + " [μK]";
  return potentials_in(spectrum) == 2 ? "[ℓ(ℓ+1)]² " + cl : "ℓ(ℓ+1) " + cl + " [μK²]";
}

/// value(l) wherever the hypothesis is tested.
template <class Value>
Curve curve_of(const Hypothesis& hypothesis, const std::string& style, const Value& value) {
  Curve curve{std::vector(hypothesis.scale.size(), std::numeric_limits<double>::quiet_NaN()),
              style};
  for (int l = 2; l < std::ssize(curve.values); ++l) {
    if (hypothesis.scale[l] > 0) curve.values[l] = value(l);
  }
  return curve;
}

bool has_values(const std::vector<double>& values) {
  return std::ranges::any_of(values, [](double value) { return std::abs(value) > 0; });
}

/// Whether the values span so many factors that the small ones would be lost on a linear axis.
bool suits_logarithm(const Curve& curve) {
  double low = std::numeric_limits<double>::max();
  double high = 0;
  for (const double value : curve.values) {
    if (value > 0) low = std::min(low, value);
    if (value > 0) high = std::max(high, value);
  }
  return high > 20 * low;
}

double bin_mean(const Comparison& comparison, const Band& band, const auto& value) {
  const std::vector<double>& scale = comparison.hypothesis.scale;
  return comparison.relative_mean(band, [&](int l) { return value(l) * scale[l]; });
}

/// For each narrow bin. `point` gives the value and its error.
std::vector<Marker> markers_of(const Comparison& comparison, const auto& point) {
  const double least = std::ranges::min_element(comparison.narrow_bins(), {}, &Band::error)->error;
  std::vector<Marker> markers;
  for (const Band& band : comparison.narrow_bins()) {
    const auto [value, error] = point(band);
    // An estimate is all noise at high l, and those bins may leave the panel.
    markers.push_back(
        {bin_mean(comparison, band, std::identity()), value, error,
         band.passed() ? "measured" : "failed",
         comparison.hypothesis.n0.empty() || !band.passed() || band.error <= 6 * least});
  }
  return markers;
}

/// `full` is the theory without a band limit.
void add_spectrum(const Comparison& comparison, const std::vector<double>& full,
                  const char* full_style, Chart& chart) {
  const Hypothesis& h = comparison.hypothesis;
  Panel& panel = chart.panels.emplace_back(Panel{spectrum_label(h.spectrum), 160});
  const auto add = [&](const std::vector<double>& cl, const char* style, const char* meaning) {
    if (!has_values(cl)) return;
    panel.curves.push_back(curve_of(h, style, [&](int l) { return display_factor(h, l) * cl[l]; }));
    chart.key.push_back({Shape::line, style, meaning});
  };
  const auto displayed = [&](const Band& band, const std::vector<double>& cl) {
    return bin_mean(comparison, band, [&](int l) { return display_factor(h, l) * cl[l]; });
  };
  const char* theory = h.lensed ? "theory of the band-limited sky" : "theory";
  if (h.observed)
    theory = h.is_noise() ? "theory of the weighted noise" : "theory of the weighted maps";
  add(h.theory, "theory", h.n0.empty() ? theory : "power of the input");
  if (h.lensed) add(h.unlensed, "unlensed", "unlensed theory");
  add(full, full_style, "full theory, with no band limit");
  add(h.n0, "unlensed", "N0");
  // The lensing BB is nearly white, and a linear axis shows best what the buffer takes from it.
  const bool is_lensing_bb = h.spectrum == Spectrum::bb && !has_values(h.unlensed) && !h.observed;
  panel.logarithmic =
      !h.n0.empty() || (h.is_power() && !is_lensing_bb && suits_logarithm(panel.curves.front()));
  panel.markers = markers_of(comparison, [&](const Band& band) {
    const double factor = displayed(band, h.scale);
    return std::pair(factor * band.measured() / band.scale, factor * band.error);
  });
  if (h.n0.empty()) return;

  std::vector<double> expected = h.theory;
  for (std::size_t l = 0; l < expected.size(); ++l) expected[l] += h.n0[l];
  add(expected, "full", "power of the input + N0");
  const std::vector<double> power = comparison.mean(comparison.estimate_power_sum);
  for (const Band& band : comparison.narrow_bins()) {
    panel.markers.push_back(
        {bin_mean(comparison, band, std::identity()), displayed(band, power), 0, "auto"});
  }
  chart.key.push_back({Shape::dot, "auto", "power of the estimate, which holds N1 too"});
}

/// `shows_loss` adds a panel for what the buffer loses of the full theory.
Chart chart_of(const Comparison& comparison, const std::vector<double>& full, bool shows_loss) {
  const Hypothesis& h = comparison.hypothesis;
  const char* measured = h.paired ? "paired, weighted estimate, ±1σ" : "weighted mean, ±1σ";
  Chart chart{.title = h.name(),
              .key = {{Shape::dot, "measured", h.n0.empty() ? measured : "estimate × input, ±1σ"}},
              .lmax = comparison.bands.back().lmax,
              .logarithmic = potentials_in(h.spectrum) > 0 ||
                             (h.spectrum == Spectrum::bb && has_values(h.unlensed) && !h.observed)};
  if (comparison.failures() > 0) chart.key.push_back({Shape::dot, "failed", "a bin that fails"});
  const char* full_style = shows_loss ? "unlimited" : "full";
  if (has_values(h.theory)) add_spectrum(comparison, full, full_style, chart);

  if (shows_loss) {
    const auto lost = [&](int l) {
      return 100 * (full[l] - h.theory[l]) / (full[l] - h.unlensed[l]);
    };
    chart.panels.push_back({"lost to the buffer [%]", 110, {curve_of(h, full_style, lost)}});
  }
  if (h.lensed && h.spectrum != Spectrum::bb && h.theory != h.unlensed) {
    const auto effect = [&](const std::vector<double>& cl, const char* style) {
      return curve_of(h, style, [&](int l) { return 100 * (cl[l] - h.unlensed[l]) / h.scale[l]; });
    };
    const auto point = [](const Band& band) {
      return std::pair(100 * (band.measured() - band.unlensed) / band.scale, 100 * band.error);
    };
    chart.panels.push_back(
        {"lensing [%]", 90, {effect(h.theory, "theory")}, markers_of(comparison, point)});
    if (!full.empty()) chart.panels.back().curves.push_back(effect(full, full_style));
  }

  const auto is_zero = [](const Band& band) {
    return std::abs(band.residual) + band.error < validate::kNoScatter;
  };
  if (std::ranges::all_of(comparison.narrow_bins(), is_zero)) return chart;
  const auto residual = [](const Band& band) {
    return std::pair(100 * band.residual, 100 * band.error);
  };
  chart.panels.push_back(
      {"residual [%]", 100, {}, markers_of(comparison, residual), 100 * h.tolerance});
  chart.key.push_back({Shape::band, "tolerance", "systematic tolerance"});
  return chart;
}

}  // namespace

std::vector<Chart> comparison_charts(const validate::CampaignResult& result,
                                     const Execution& execution) {
  const std::vector<validate::Column> full = validate::full_theories(result, execution);
  std::vector<Chart> charts;
  for (std::size_t i = 0; i < full.size(); ++i) {
    const Comparison& comparison = result.comparisons[i];
    charts.push_back(chart_of(comparison, full[i], result.lacks(comparison.hypothesis)));
  }
  return charts;
}

}  // namespace spinlens::report
