#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <stdexcept>

#include <spinlens/lensing/names.hpp>

namespace spinlens {
namespace {

char in_lower_case(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

}  // namespace

bool has_name_characters(std::string_view text) {
  constexpr std::string_view kAllowed = "abcdefghijklmnopqrstuvwxyz0123456789_-+.";
  return !text.empty() && std::ranges::all_of(text, [&](char c) {
    return kAllowed.find(in_lower_case(c)) != std::string_view::npos;
  });
}

void check_distinct(std::string_view kind, std::span<const std::string> names) {
  std::map<std::string, std::string_view> seen;
  for (const std::string& name : names) {
    std::string folded = name;
    std::ranges::transform(folded, folded.begin(), in_lower_case);
    if (const auto [other, is_new] = seen.emplace(folded, name); !is_new) {
      throw std::invalid_argument(
          fmt::format("the {} names '{}' and '{}' collide. Names must differ by more than their "
                      "letter case",
                      kind, other->second, name));
    }
  }
}

void check_names(std::string_view kind, std::span<const std::string> names) {
  for (const std::string& name : names) {
    if (has_name_characters(name) && name.size() <= kLongestName) continue;
    std::string shown = name.substr(0, 2 * kLongestName);
    std::ranges::replace_if(
        shown, [](unsigned char c) { return c < ' ' || c == 0x7f; }, '?');
    throw std::invalid_argument(
        fmt::format("'{}' cannot be a {}'s name, which takes 1 to {} ASCII letters, digits and "
                    "the marks _ - + and .",
                    shown, kind, kLongestName));
  }
  check_distinct(kind, names);
}

}  // namespace spinlens
