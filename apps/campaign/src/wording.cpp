#include "wording.hpp"

#include <fmt/format.h>

#include <array>

namespace spinlens::campaign {

std::string describe_bytes(double bytes) {
  constexpr std::array kUnits{"kB", "MB", "GB", "TB", "PB"};
  std::size_t unit = 0;
  double value = bytes / 1000;
  for (; value >= 999.5 && unit + 1 < kUnits.size(); ++unit) value /= 1000;
  const int decimals = static_cast<int>(value < 99.95) + static_cast<int>(value < 9.995);
  return fmt::format("{:.{}f} {}", value, decimals, kUnits[unit]);
}

std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string kept_warning(const std::filesystem::path& kept) {
  return "a file that had to be replaced may hold what spinlens did not write, so it was kept as " +
         kept.string();
}

}  // namespace spinlens::campaign
