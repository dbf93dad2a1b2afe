#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include <spinlens/core/recursion.hpp>

namespace spinlens {
namespace {
// In the order of the enumeration.
constexpr std::array<std::string_view, 4> kRecursionNames{"degree", "risbo", "trapani", "table"};
}  // namespace

std::string_view recursion_name(Recursion recursion) {
  return kRecursionNames.at(static_cast<std::size_t>(recursion));
}

Recursion recursion_named(std::string_view name) {
  const auto* found = std::find(kRecursionNames.begin(), kRecursionNames.end(), name);
  if (found == kRecursionNames.end()) {
    throw std::invalid_argument(
        fmt::format("recursion is '{}', but must be degree, risbo, trapani or table", name));
  }
  return static_cast<Recursion>(found - kRecursionNames.begin());
}

}  // namespace spinlens
