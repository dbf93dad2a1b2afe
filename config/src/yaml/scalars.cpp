#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "text/words.hpp"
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
  std::string quoted = "\"";
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    // Written as they are, these two would be read back as a plain space and a hyphen.
    if (text.substr(i).starts_with("\u00a0")) {
      quoted += "\\u00a0";
      i += 1;
    } else if (text.substr(i).starts_with("\u2212")) {
      quoted += "\\u2212";
      i += 2;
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
