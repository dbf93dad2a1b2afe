#include <fmt/format.h>

#include <algorithm>

#include "formats/words.hpp"
#include "yaml/document.hpp"

namespace spinlens::config {

std::string describe(const YamlNode& node) {
  if (node.kind == YamlNode::Kind::scalar) return cite(node.text);
  if (node.is_null()) return "null";
  return node.kind == YamlNode::Kind::list ? "a list" : "a mapping";
}

std::string yaml_string(std::string_view text) {
  const auto is_plain = [](char c) {
    return is_letter(c) || is_digit(c) || c == '_' || c == '/' || c == '.' || c == '-';
  };
  if (!text.empty() && (is_letter(text[0]) || text[0] == '/') &&
      std::ranges::all_of(text, is_plain) &&
      !is_one_of(lower(text), {"null", "true", "false", "yes", "no", "on", "off", "y", "n"})) {
    return std::string(text);
  }
  std::string quoted = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += is_control(c) ? fmt::format("\\x{:02x}", static_cast<int>(c)) : std::string(1, c);
  }
  // Control characters of two bytes, and the no-break space.
  for (int code = 0x80; code <= 0xa0; ++code) {
    replace_all(quoted, std::string{'\xc2', static_cast<char>(code)},
                fmt::format("\\u{:04x}", code));
  }
  // Some readers take these for a hyphen, a line's end or a byte-order mark.
  replace_all(quoted, kMinusSign, "\\u2212");
  replace_all(quoted, "\u2028", "\\u2028");
  replace_all(quoted, "\u2029", "\\u2029");
  replace_all(quoted, "\ufeff", "\\ufeff");
  return quoted + '"';
}

}  // namespace spinlens::config
