#include "figure.hpp"

#include <algorithm>
#include <cmath>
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

class ChartMaker {
 public:
  ChartMaker(const Comparison& comparison, std::vector<double> full, bool shows_loss)
      : comparison_(comparison),
        h_(comparison.hypothesis),
        full_(std::move(full)),
        shows_loss_(shows_loss) {
    for (const Band& band : comparison.bands) {
      if (!band.broad) bins_.push_back(band);
    }
    const char* measured = h_.paired ? "paired, weighted estimate, ±1σ" : "weighted mean, ±1σ";
    chart = {.title = h_.name(),
             .key = {{Shape::dot, "measured", h_.n0.empty() ? measured : "estimate × input, ±1σ"}},
             .lmax = bins_.back().lmax,
             .logarithmic = potentials_in(h_.spectrum) > 0 ||
                            (h_.spectrum == Spectrum::bb && has_values(h_.unlensed)),
             .axis_label = "multipole ℓ"};
    if (comparison.failures() > 0) chart.key.push_back({Shape::dot, "failed", "a bin that fails"});
  }

  void add_spectrum() {
    if (!has_values(h_.theory)) return;
    Panel panel{spectrum_label(h_.spectrum), 160};
    const auto add = [&](const std::vector<double>& cl, const char* style, const char* meaning) {
      if (!has_values(cl)) return;
      panel.curves.push_back(
          curve_of(h_, style, [&](int l) { return display_factor(h_, l) * cl[l]; }));
      chart.key.push_back({Shape::line, style, meaning});
    };
    const char* theory = h_.lensed ? "theory of the band-limited sky" : "theory";
    add(h_.theory, "theory", h_.n0.empty() ? theory : "power of the input");
    if (h_.lensed) add(h_.unlensed, "unlensed", "unlensed theory");
    add(full_, full_style(), "full theory, with no band limit");
    add(h_.n0, "unlensed", "N0");
    // The lensing BB is nearly white, and a linear axis shows best what the buffer takes from it.
    const bool is_lensing_bb = h_.spectrum == Spectrum::bb && !has_values(h_.unlensed);
    panel.logarithmic = !h_.n0.empty() ||
                        (h_.is_power() && !is_lensing_bb && suits_logarithm(panel.curves.front()));
    for (const Band& band : bins_) {
      const double factor =
          bin_mean(band, [&](int l) { return display_factor(h_, l) * h_.scale[l]; });
      panel.markers.push_back(
          marker(band, factor * band.measured() / band.scale, factor * band.error));
    }
    if (!h_.n0.empty()) add_estimate_power(panel);
    chart.panels.push_back(std::move(panel));
  }

  void add_lensing() {
    if (shows_loss_) {
      const auto lost = [&](int l) {
        return 100 * (full_[l] - h_.theory[l]) / (full_[l] - h_.unlensed[l]);
      };
      chart.panels.push_back({"lost to the buffer [%]", 110, {curve_of(h_, full_style(), lost)}});
    }
    if (!h_.lensed || h_.spectrum == Spectrum::bb || h_.theory == h_.unlensed) return;
    Panel panel{"lensing [%]", 90};
    const auto add = [&](const std::vector<double>& cl, const char* style) {
      if (cl.empty()) return;
      panel.curves.push_back(
          curve_of(h_, style, [&](int l) { return 100 * (cl[l] - h_.unlensed[l]) / h_.scale[l]; }));
    };
    add(h_.theory, "theory");
    add(full_, full_style());
    for (const Band& band : bins_) {
      panel.markers.push_back(
          marker(band, 100 * (band.measured() - band.unlensed) / band.scale, 100 * band.error));
    }
    chart.panels.push_back(std::move(panel));
  }

  void add_residuals() {
    const auto is_zero = [](const Band& band) {
      return std::abs(band.residual) + band.error < validate::kNoScatter;
    };
    if (std::ranges::all_of(bins_, is_zero)) return;
    Panel panel{.label = "residual [%]", .height = 100, .tolerance = 100 * h_.tolerance};
    for (const Band& band : bins_) {
      panel.markers.push_back(marker(band, 100 * band.residual, 100 * band.error));
    }
    chart.panels.push_back(std::move(panel));
    chart.key.push_back({Shape::band, "tolerance", "systematic tolerance"});
  }

  Chart chart;

 private:
  [[nodiscard]] const char* full_style() const { return shows_loss_ ? "unlimited" : "full"; }

  template <class Value>
  [[nodiscard]] double bin_mean(const Band& band, const Value& value) const {
    double weights = 0;
    double sum = 0;
    for (int l = band.lmin; l <= band.lmax; ++l) {
      weights += h_.weight(l);
      sum += h_.weight(l) * value(l);
    }
    return sum / weights;
  }

  /// An estimate is all noise at high l, and those bins may leave the panel.
  [[nodiscard]] Marker marker(const Band& band, double value, double error) const {
    const double least = std::ranges::min(bins_, {}, &Band::error).error;
    return {bin_mean(band, [](int l) { return l; }), value, error,
            band.passed() ? "measured" : "failed",
            h_.n0.empty() || !band.passed() || band.error <= 6 * least};
  }

  void add_estimate_power(Panel& panel) {
    panel.curves.push_back(curve_of(
        h_, "full", [&](int l) { return display_factor(h_, l) * (h_.theory[l] + h_.n0[l]); }));
    for (const Band& band : bins_) {
      const auto power = [&](int l) {
        return display_factor(h_, l) * comparison_.mean_estimate_power[l];
      };
      panel.markers.push_back({marker(band, 0, 0).l, bin_mean(band, power), 0, "auto"});
    }
    chart.key.push_back({Shape::line, "full", "power of the input + N0"});
    chart.key.push_back({Shape::dot, "auto", "power of the estimate, which holds N1 too"});
  }

  const Comparison& comparison_;
  const Hypothesis& h_;
  /// The theory without a band limit, and whether a panel shows what the buffer loses of it.
  std::vector<double> full_;
  bool shows_loss_;
  std::vector<Band> bins_;
};

}  // namespace

std::optional<Chart> comparison_chart(const Comparison& comparison,
                                      const validate::CampaignResult& result,
                                      const validate::FullTheory& full) {
  ChartMaker maker(comparison, full.of(comparison.hypothesis), result.lacks(comparison.hypothesis));
  maker.add_spectrum();
  maker.add_lensing();
  maker.add_residuals();
  if (maker.chart.panels.empty()) return std::nullopt;
  return std::move(maker.chart);
}

}  // namespace spinlens::report
