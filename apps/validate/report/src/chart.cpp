#include "chart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "plot/picture.hpp"

namespace spinlens::report {
namespace {

/// In the chart's own units.
constexpr double kChartWidth = 400;
constexpr double kLeft = 64;
constexpr double kRight = kChartWidth - 14;
constexpr double kPanelGap = 10;
constexpr double kAxisHeight = 36;
constexpr int kMostCurvePoints = 400;

/// A linear map from values to positions.
struct Axis {
  double low, high, start, end;

  double operator()(double value) const {
    return std::lerp(start, end, (value - low) / (high - low));
  }
  [[nodiscard]] std::vector<double> ticks(double spacing) const {
    const double step = plot::round_up_nicely((high - low) * spacing / std::abs(end - start));
    std::vector<double> values;
    for (long i = std::lround(std::ceil(low / step)); static_cast<double>(i) * step <= high; ++i) {
      values.push_back(static_cast<double>(i) * step);
    }
    return values;
  }
};

Axis vertical_axis(const Panel& panel, double top) {
  double low = -panel.tolerance;
  double high = panel.tolerance;
  const auto include = [&](double value) {
    if (!std::isfinite(value)) return;
    low = std::min(low, value);
    high = std::max(high, value);
  };
  for (const Curve& curve : panel.curves) {
    for (const double value : curve.values) include(value);
  }
  for (const Marker& marker : panel.markers) {
    include(marker.value - marker.error);
    include(marker.value + marker.error);
  }
  const double margin = high - low > 1e-30 ? 0.08 * (high - low) : 1;
  return {low - margin, high + margin, top + panel.height, top};
}

std::string tick_label(double value) {
  return fmt::format("{}{:g}", value < 0 ? "−" : "", std::abs(value));
}

std::string draw_curve(const Curve& curve, const Axis& x, const Axis& y) {
  const int count = static_cast<int>(curve.values.size());
  std::string points;
  for (int l = 0; l < count; l += 1 + std::min(l / 20, count / kMostCurvePoints)) {
    if (std::isfinite(curve.values[l])) {
      points += fmt::format("{:.1f},{:.1f} ", x(l), y(curve.values[l]));
    }
  }
  return fmt::format(R"(<polyline class="{}" points="{}"/>)", curve.style, points);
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
  // Long tick labels would run into the axis's own, which takes their power of ten instead.
  const long exponent = std::lround(std::floor(std::log10(std::max(-y.low, y.high))));
  const bool scaled = exponent < -2 || exponent > 4;
  const double unit = scaled ? std::pow(10.0, exponent) : 1;
  const std::string label =
      (scaled ? fmt::format(R"(10<tspan baseline-shift="super" font-size="8">{}</tspan> )",
                            tick_label(static_cast<double>(-exponent)))
              : "") +
      panel.label;
  for (const double tick : y.ticks(17)) {
    svg += fmt::format(R"(<path class="{}" d="M{} {:.1f}H{}"/>)", tick == 0 ? "zero" : "grid",
                       kLeft, y(tick), kRight);
    svg += fmt::format(R"(<text x="{}" y="{:.1f}" text-anchor="end">{}</text>)", kLeft - 5,
                       y(tick) + 3.5, tick_label(tick / unit));
  }
  for (const Curve& curve : panel.curves) svg += draw_curve(curve, x, y);
  for (const Marker& marker : panel.markers) {
    if (!std::isfinite(marker.value + marker.error)) continue;
    svg += fmt::format(R"(<g class="{0}"><path d="M{1:.1f} {2:.1f}V{3:.1f}"/>)"
                       R"(<circle cx="{1:.1f}" cy="{4:.1f}" r="1.8"/></g>)",
                       marker.failed ? "failed" : "measured", x(marker.l),
                       y(marker.value - marker.error), y(marker.value + marker.error),
                       y(marker.value));
  }
  svg += fmt::format(R"(<rect class="frame" x="{}" y="{}" width="{}" height="{}"/>)", kLeft, y.end,
                     kRight - kLeft, panel.height);
  return svg +
         fmt::format(
             R"svg(<text transform="translate(12 {}) rotate(-90)" text-anchor="middle">{}</text>)svg",
             (y.start + y.end) / 2, label);
}

}  // namespace

std::string draw_chart(const std::vector<Panel>& panels, int lmax, const std::string& description) {
  const Axis x{0, static_cast<double>(std::max(lmax, 8)), kLeft, kRight};
  std::string body;
  double bottom = 0;
  for (const Panel& panel : panels) {
    body += draw_panel(panel, x, vertical_axis(panel, bottom + kPanelGap)) + "\n";
    bottom += kPanelGap + panel.height;
  }
  for (const double tick : x.ticks(45)) {
    body += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{}</text>)", x(tick),
                        bottom + 15, tick_label(tick));
  }
  return fmt::format(R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{}">{})"
                     R"(<text x="{}" y="{}" text-anchor="middle">multipole ℓ</text></svg>)",
                     kChartWidth, bottom + kAxisHeight, description, body, (kLeft + kRight) / 2,
                     bottom + kAxisHeight - 4);
}

}  // namespace spinlens::report
