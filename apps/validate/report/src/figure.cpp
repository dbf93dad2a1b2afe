#include "figure.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include "chart.hpp"

namespace spinlens::report {
namespace {

using validate::Band;
using validate::Hypothesis;
using validate::Spectrum;

/// What turns C_l into the quantity that is usually drawn.
double display_factor(const Hypothesis& hypothesis, int l) {
  const double x = l * (l + 1.0);
  return (hypothesis.spectrum == Spectrum::pp ? x : 1) * x / (2 * std::numbers::pi);
}

std::string spectrum_label(Spectrum spectrum) {
  const std::string cl = R"(C<tspan baseline-shift="sub" font-size="9">ℓ</tspan> / 2π)";
  return spectrum == Spectrum::pp ? "[ℓ(ℓ+1)]² " + cl : "ℓ(ℓ+1) " + cl + " [μK²]";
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

/// A bin as the charts show it: its mean l, and the factor that makes its C_l a mean of D_l.
struct BinPlace {
  double l, factor;
};

BinPlace place_of(const Hypothesis& hypothesis, const Band& band) {
  double modes = 0;
  double moment = 0;
  double displayed = 0;
  for (int l = band.lmin; l <= band.lmax; ++l) {
    if (hypothesis.scale[l] <= 0) continue;
    modes += 2 * l + 1;
    moment += (2.0 * l + 1) * l;
    displayed += (2 * l + 1) * display_factor(hypothesis, l) * hypothesis.scale[l];
  }
  return {moment / modes, displayed / modes / band.scale};
}

}  // namespace

std::string comparison_figure(const validate::Comparison& comparison,
                              std::span<const double> unlimited) {
  const Hypothesis& h = comparison.hypothesis;
  const bool has_unlensed = h.lensed && h.spectrum != Spectrum::eb && h.spectrum != Spectrum::tb;
  Panel spectrum{spectrum_label(h.spectrum), 160};
  Panel effect{"lensing  [%]", 90};
  Panel loss{"lost  [%]", 90};
  Panel residual{.label = "residual  [%]", .height = 100, .tolerance = 100 * h.tolerance};

  spectrum.curves.push_back(
      curve_of(h, "theory", [&](int l) { return display_factor(h, l) * h.theory[l]; }));
  if (has_unlensed) {
    spectrum.curves.push_back(
        curve_of(h, "unlensed", [&](int l) { return display_factor(h, l) * h.unlensed[l]; }));
  }
  effect.curves.push_back(curve_of(
      h, "theory", [&](int l) { return 100 * (h.theory[l] - h.unlensed[l]) / h.scale[l]; }));
  if (!unlimited.empty()) {
    spectrum.curves.push_back(
        curve_of(h, "unlimited", [&](int l) { return display_factor(h, l) * unlimited[l]; }));
    loss.curves.push_back(curve_of(h, "unlimited", [&](int l) {
      return 100 * (unlimited[l] - h.theory[l]) / (unlimited[l] - h.unlensed[l]);
    }));
  }
  for (const Band& band : comparison.bands) {
    if (band.broad) continue;
    const BinPlace place = place_of(h, band);
    const bool failed = !band.passed();
    spectrum.markers.push_back(
        {place.l, place.factor * band.measured(), place.factor * band.error * band.scale, failed});
    effect.markers.push_back(
        {place.l, 100 * (band.measured() - band.unlensed) / band.scale, 100 * band.error, failed});
    residual.markers.push_back({place.l, 100 * band.residual, 100 * band.error, failed});
  }

  std::vector<Panel> panels{spectrum, residual};
  if (has_unlensed && h.spectrum != Spectrum::bb) panels.insert(panels.begin() + 1, effect);
  if (!unlimited.empty()) panels.insert(panels.begin() + 1, loss);
  const bool passed = comparison.failures() == 0;
  return fmt::format(
      "<figure><figcaption>{} <span class=\"{}\">{}</span>{}</figcaption>\n{}</figure>\n", h.name(),
      passed ? "pass" : "fail", passed ? "ok" : "disagrees",
      unlimited.empty() ? "" : R"( <span class="inconclusive">below the full theory</span>)",
      draw_chart(panels, static_cast<int>(h.theory.size()) - 1, h.name() + " against its theory"));
}

}  // namespace spinlens::report
