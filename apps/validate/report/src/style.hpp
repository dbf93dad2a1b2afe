#pragma once

#include <string_view>

namespace spinlens::report {

inline constexpr std::string_view kStyleSheet = R"css(
:root { --ink: #1c2330; --faint: #5b6472; --rule: #d9dde3;
  --pass: #17683a; --fail: #c01826; color-scheme: light; }
body { max-width: 1240px; margin: 0 auto; padding: 24px; background: #fff; color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { font-size: 26px; margin: 0 0 12px; }
h2 { font-size: 20px; margin: 36px 0 8px; padding-top: 16px; border-top: 1px solid var(--rule); }
h3 { font-size: 17px; margin: 28px 0 6px; break-after: avoid; }
p, ul { max-width: 62em; }
.small, footer { color: var(--faint); font-size: 13px; }
footer { margin-top: 32px; }
.pass { color: var(--pass); }
.fail { color: var(--fail); }
.inconclusive, .flawed { color: #7d5600; }
.verdict { max-width: none; padding: 12px 16px; border-left: 5px solid; background: #f5f6f8;
  font-size: 18px; font-weight: 600; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums;
  white-space: nowrap; }
th { white-space: pre; vertical-align: bottom; }
th, td { padding: 3px 8px; text-align: right; border-bottom: 1px solid var(--rule); }
th:first-child, td:first-child, th:last-child, td:last-child { text-align: left; }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(320px, 100%), 1fr));
  gap: 14px 10px; }
figure { margin: 0; break-inside: avoid; }
figcaption { font-weight: 600; padding-left: 16%; }
figcaption span { font-weight: 400; margin-left: 6px; }
figure svg { display: block; width: 100%; }
img { display: block; max-width: 100%; }
pre { padding: 12px 16px; background: #f5f6f8; font-size: 13px; white-space: pre-wrap; }
.variants td:last-child { white-space: normal; min-width: 24em; }
.verdict.flawed { border-color: #c77800; background: #fff6e3; }
@media print { body { padding: 0; font-size: 12px; } table { font-size: 10px; }
  .figures { grid-template-columns: repeat(3, 1fr); } }
)css";

inline constexpr std::string_view kChartStyle = R"css(
svg text { font-size: 11px; fill: #1c2330; }
.frame { fill: none; stroke: #5b6472; stroke-width: .8; }
.grid { stroke: #000; stroke-opacity: .1; stroke-width: .6; }
.zero { stroke: #5b6472; stroke-width: .6; }
.tolerance { fill: #d3e4f8; }
.theory { fill: none; stroke: #2a6fc9; stroke-width: 1.3; }
.unlensed { fill: none; stroke: #c77800; stroke-width: 1.1; stroke-dasharray: 4 3; }
.unlimited, .full { fill: none; stroke: #8e3fb0; stroke-width: 1.4; stroke-dasharray: 1.5 2; }
.measured { fill: #1c2330; stroke: #1c2330; stroke-width: .9; }
.failed { fill: #fff; stroke: #c01826; stroke-width: 1.2; }
.auto { fill: #8e3fb0; }
svg text.key { font-size: 10px; fill: #5b6472; }
)css";

}  // namespace spinlens::report
