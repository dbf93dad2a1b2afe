#include "percent.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace spinlens::validate {

std::string percent(double value, double precision) {
  if (!std::isfinite(value) || !std::isfinite(precision)) return "NaN";
  if (std::abs(value) > 1e4) return fmt::format("{:.1e}%", 100 * value);
  const double digits = 1 - std::floor(std::log10(100 * std::max(std::abs(precision), 1e-6)));
  return fmt::format("{:.{}f}%", 100 * value, std::max(static_cast<int>(digits), 0));
}

}  // namespace spinlens::validate
