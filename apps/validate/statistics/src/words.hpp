#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

namespace spinlens::validate {

/// With enough decimals for two digits of `precision`.
inline std::string percent(double value, double precision) {
  if (!std::isfinite(value) || !std::isfinite(precision)) return "NaN";
  if (std::abs(value) > 1e4) return fmt::format("{:.1e}%", 100 * value);
  const double digits = 1 - std::floor(std::log10(100 * std::max(std::abs(precision), 1e-6)));
  return fmt::format("{:.{}f}%", 100 * value, std::max(static_cast<int>(digits), 0));
}
inline std::string percent(double value) { return percent(value, value); }

/// "a, b and c"
inline std::string list_in_words(const std::vector<std::string>& items) {
  std::string text;
  for (std::size_t i = 0; i < items.size(); ++i) {
    text += (i == 0 ? "" : i + 1 == items.size() ? " and " : ", ") + items[i];
  }
  return text;
}

/// The same, but a survey's long list of spectra ends in "and 7 more".
inline std::string short_list(std::vector<std::string> items) {
  constexpr std::size_t kMost = 12;
  if (const std::size_t count = items.size(); count > kMost + 1) {
    items.resize(kMost);
    items.push_back(fmt::format("{} more", count - kMost));
  }
  return list_in_words(items);
}

}  // namespace spinlens::validate
