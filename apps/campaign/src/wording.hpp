#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace spinlens::campaign {

/// "1 thread" or "2 threads".
inline std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

inline std::string damage_warning(const std::string& damage) {
  return "remaking a damaged realization: " + damage;
}

/// For a file that is now NAME.kept.
inline std::string kept_warning(const std::filesystem::path& kept) {
  return "a file that had to be replaced may hold what spinlens did not write, so it was kept as " +
         kept.string();
}

}  // namespace spinlens::campaign
