#include "chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "plot/picture.hpp"
#include "style.hpp"

namespace spinlens::report {
namespace {

/// In the chart's own units.
constexpr double kChartWidth = 400;
constexpr double kLeft = 64;
constexpr double kRight = kChartWidth - 14;
constexpr double kPanelGap = 10;
constexpr double kAxisHeight = 36;
constexpr double kKeyLine = 14;
constexpr double kTitleHeight = 18;
constexpr int kMostCurvePoints = 400;
constexpr double kMostDecades = 8;

std::string tick_label(double value) {
  return fmt::format("{}{:g}", value < 0 ? "−" : "", std::abs(value));
}

std::string power_of_ten(long exponent) {
  return fmt::format(R"(10<tspan dy="-4" font-size="8">{}</tspan><tspan dy="4">&#8202;</tspan>)",
                     tick_label(static_cast<double>(exponent)));
}

/// A map from values to positions, which keeps them within its ends.
struct Axis {
  double low, high, start, end;
  bool logarithmic = false;

  double operator()(double value) const {
    value = std::clamp(value, low, high);
    return std::lerp(
        start, end,
        logarithmic ? std::log(value / low) / std::log(high / low) : (value - low) / (high - low));
  }
  [[nodiscard]] bool holds(double value) const { return value >= low && value <= high; }

  /// `spacing` is the least distance between them.
  [[nodiscard]] std::vector<double> ticks(double spacing) const {
    const double share = spacing / std::abs(end - start);
    if (!logarithmic) {
      return plot::multiples_within(plot::round_up_nicely((high - low) * share), low, high);
    }
    std::vector<double> values;
    const bool has_room = std::log10(high / low) * share < 0.4;
    for (long i = std::lround(std::floor(std::log10(low))); std::pow(10.0, i) <= high; ++i) {
      for (const double multiple : {1, 3}) {
        const double value = multiple * std::pow(10.0, i);
        if (holds(value) && (multiple == 1 || has_room)) values.push_back(value);
      }
    }
    return values;
  }
};

Axis vertical_axis(const Panel& panel, double top) {
  double low = panel.logarithmic ? std::numeric_limits<double>::max() : -panel.tolerance;
  double high = panel.tolerance;
  const auto include = [&](double value) {
    if (!std::isfinite(value) || (panel.logarithmic && value <= 0)) return;
    low = std::min(low, value);
    high = std::max(high, value);
  };
  for (const Curve& curve : panel.curves) {
    for (const double value : curve.values) include(value);
  }
  for (const Marker& marker : panel.markers) {
    if (!marker.sets_range) continue;
    if (!panel.logarithmic) include(marker.value - marker.error);
    include(marker.value + marker.error);
  }
  if (panel.logarithmic && high > 0) {
    return {std::max(low, high * std::pow(10, -kMostDecades)) / 2, 2 * high, top + panel.height,
            top, true};
  }
  low = std::min(low, high);
  const double margin = high - low > 1e-30 ? 0.08 * (high - low) : 1;
  return {low - margin, high + margin, top + panel.height, top};
}

std::string draw_curve(const Curve& curve, const Axis& x, const Axis& y) {
  const int count = static_cast<int>(curve.values.size());
  std::string points;
  for (int l = 0; l < count; l += 1 + std::min(l / 20, count / kMostCurvePoints)) {
    if (y.holds(curve.values[l])) points += fmt::format("{:.1f},{:.1f} ", x(l), y(curve.values[l]));
  }
  return fmt::format(R"(<polyline class="{}" points="{}"/>)", curve.style, points);
}

std::string draw_marker(const Marker& marker, const Axis& x, const Axis& y) {
  if (!std::isfinite(marker.value + marker.error)) return "";
  const std::string dot = y.holds(marker.value)
                              ? fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="1.8"/>)",
                                            x(marker.l), y(marker.value))
                              : "";
  return fmt::format(R"(<g class="{}"><path d="M{:.1f} {:.1f}V{:.1f}"/>{}</g>)", marker.style,
                     x(marker.l), y(marker.value - marker.error), y(marker.value + marker.error),
                     dot);
}

/// The grid lines, their labels and that of the axis.
std::string draw_vertical_axis(const Panel& panel, const Axis& y) {
  // Long tick labels would run into the axis's own, which takes their power of ten instead.
  const long highest = std::lround(std::floor(std::log10(std::max(-y.low, y.high))));
  const long exponent = y.logarithmic ? highest - 1 : highest;
  const bool is_long = y.logarithmic ? y.low < 1e-3 || y.high > 1e5 : highest < -2 || highest > 4;
  // So many decades leave room for no ticks between them.
  const bool in_powers = is_long && y.logarithmic && y.high > 1e4 * y.low;
  const bool scaled = is_long && !in_powers && exponent != 0;
  std::string svg;
  for (const double tick : y.ticks(17)) {
    const std::string label = in_powers
                                  ? power_of_ten(std::lround(std::log10(tick)))
                                  : tick_label(scaled ? tick / std::pow(10.0, exponent) : tick);
    svg += fmt::format(R"(<path class="{}" d="M{} {:.1f}H{}"/>)", tick == 0 ? "zero" : "grid",
                       kLeft, y(tick), kRight);
    svg += fmt::format(R"(<text x="{}" y="{:.1f}" text-anchor="end">{}</text>)", kLeft - 5,
                       y(tick) + 3.5, label);
  }
  return svg +
         fmt::format(
             R"svg(<text transform="translate(12 {}) rotate(-90)" text-anchor="middle">{}{}</text>)svg",
             (y.start + y.end) / 2, scaled ? power_of_ten(-exponent) + " " : "", panel.label);
}

std::string draw_panel(const Panel& panel, const Axis& x, const Axis& y) {
  std::string svg;
  if (panel.tolerance > 0) {
    svg += fmt::format(R"(<rect class="tolerance" x="{}" y="{:.1f}" width="{}" height="{:.1f}"/>)",
                       kLeft, y(panel.tolerance), kRight - kLeft,
                       y(-panel.tolerance) - y(panel.tolerance));
  }
  for (const double tick : x.ticks(45)) {
    svg += fmt::format(R"(<path class="grid" d="M{:.1f} {}V{}"/>)", x(tick), y.start, y.end);
  }
  svg += draw_vertical_axis(panel, y);
  for (const Curve& curve : panel.curves) svg += draw_curve(curve, x, y);
  for (const Marker& marker : panel.markers) svg += draw_marker(marker, x, y);
  return svg + fmt::format(R"(<rect class="frame" x="{}" y="{}" width="{}" height="{}"/>)", kLeft,
                           y.end, kRight - kLeft, panel.height);
}

std::string draw_key_entry(const KeyEntry& entry, double top) {
  constexpr std::array kShapes{R"(<circle class="{}" cx="11" cy="6" r="2.2"/>)",
                               R"(<path class="{}" d="M0 6H22"/>)",
                               R"(<rect class="{}" y="1" width="22" height="10"/>)"};
  return fmt::format(
      R"svg(<g transform="translate({} {})">{}<text class="key" x="28" y="9.5">{}</text></g>)svg",
      kLeft, top,
      fmt::format(fmt::runtime(kShapes.at(static_cast<std::size_t>(entry.shape))), entry.style),
      entry.meaning);
}

/// The markup, and its height.
std::pair<std::string, double> draw_chart(const Chart& chart) {
  const Axis x{chart.logarithmic ? 2.0 : 0.0, static_cast<double>(std::max(chart.lmax, 8)), kLeft,
               kRight, chart.logarithmic};
  std::string body;
  double bottom = 0;
  for (const Panel& panel : chart.panels) {
    body += draw_panel(panel, x, vertical_axis(panel, bottom + kPanelGap)) + "\n";
    bottom += kPanelGap + panel.height;
  }
  for (const double tick : x.ticks(45)) {
    body += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{}</text>)", x(tick),
                        bottom + 15, tick_label(tick));
  }
  bottom += kAxisHeight;
  body += fmt::format(R"(<text x="{}" y="{}" text-anchor="middle">multipole ℓ</text>)",
                      (kLeft + kRight) / 2, bottom - 6);
  for (const KeyEntry& entry : chart.key) {
    body += draw_key_entry(entry, bottom);
    bottom += kKeyLine;
  }
  return {body, bottom + 4};
}

}  // namespace

std::string inline_svg(const Chart& chart) {
  const auto [body, height] = draw_chart(chart);
  return fmt::format(
      R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{} against its theory">{}</svg>)",
      kChartWidth, height, chart.title, body);
}

std::string standalone_svg(const Chart& chart) {
  const auto [body, height] = draw_chart(chart);
  return fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 -{2} {0} {1}" font-family="sans-serif">
<title>{3}</title>
<style>{4}</style>
<rect y="-{2}" width="{0}" height="{1}" fill="#fff"/>
<text x="{5}" y="0" font-weight="bold">{3}</text>
{6}</svg>
)",
                     kChartWidth, height + kTitleHeight, kTitleHeight, chart.title, kChartStyle,
                     kLeft, body);
}

}  // namespace spinlens::report
