#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "formats/words.hpp"
#include "yaml/document.hpp"

namespace spinlens::config {

std::string describe(const YamlNode& node) {
  if (node.kind == YamlNode::Kind::scalar) return cite(node.text);
  if (node.kind == YamlNode::Kind::null) return "null";
  return node.kind == YamlNode::Kind::list ? "a list" : "a mapping";
}

std::string yaml_string(std::string_view text) {
  constexpr std::array<std::string_view, 9> kReserved{"null", "true", "false", "yes", "no",
                                                      "on",   "off",  "y",     "n"};
  const auto is_plain = [](char c) {
    return is_letter(c) || is_digit(c) || c == '_' || c == '/' || c == '.' || c == '-';
  };
  if (!text.empty() && (is_letter(text[0]) || text[0] == '/') &&
      std::all_of(text.begin(), text.end(), is_plain) &&
      std::find(kReserved.begin(), kReserved.end(), lower(text)) == kReserved.end()) {
    return std::string(text);
  }
  // Some readers take these for a hyphen, a line's end or a byte-order mark.
  constexpr std::array<std::pair<std::string_view, std::string_view>, 4> kEscapes{
      {{kMinusSign, "\\u2212"},
       {"\u2028", "\\u2028"},
       {"\u2029", "\\u2029"},
       {"\ufeff", "\\ufeff"}}};
  std::string quoted = "\"";
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    const std::string_view rest = text.substr(i);
    const auto* escape = std::find_if(kEscapes.begin(), kEscapes.end(), [&](const auto& entry) {
      return rest.starts_with(entry.first);
    });
    const int next = rest.size() > 1 ? static_cast<unsigned char>(rest[1]) : 0;
    if (escape != kEscapes.end()) {
      quoted += escape->second;
      i += escape->first.size() - 1;
    } else if (c == '\xc2' && next >= 0x80 && next <= 0xa0) {
      // Control characters of two bytes, and the no-break space.
      quoted += fmt::format("\\u{:04x}", next);
      ++i;
    } else if (is_control(c)) {
      quoted += fmt::format("\\x{:02x}", static_cast<int>(c));
    } else {
      if (c == '"' || c == '\\') quoted += '\\';
      quoted += c;
    }
  }
  return quoted + '"';
}

}  // namespace spinlens::config
