#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace spinlens::config {

inline constexpr std::size_t kMaxConfigBytes = std::size_t{1} << 20;
inline constexpr int kMaxLevels = 16;
inline constexpr std::size_t kMaxNodes = 100'000;

struct YamlNode;
/// An alias shares the node of its anchor.
using YamlNodePtr = std::shared_ptr<const YamlNode>;

/// A YAML value. Scalars stay text, as typed: only a key's declaration knows their type.
struct YamlNode {
  enum class Kind { null, scalar, list, mapping };
  struct Entry {
    YamlNodePtr key, value;
  };

  Kind kind = Kind::null;
  std::string text;
  std::vector<YamlNodePtr> items;
  /// Keys are distinct scalars. Merge keys (<<) have been merged.
  std::vector<Entry> entries;
  /// From 1.
  int line = 0, column = 0;

  [[nodiscard]] bool is_null() const { return kind == Kind::null; }
};

/// What messages call a piece of YAML.
struct YamlOrigin {
  std::string name;
  bool cite_lines = true;

  /// "survey.yaml:9:3"
  [[nodiscard]] std::string at(int line, int column) const;
  [[nodiscard]] std::string at(const YamlNode& node) const { return at(node.line, node.column); }
};

/// Parses one document. Throws Error for bad syntax, a duplicate key or a limit that is passed.
YamlNodePtr parse_yaml(std::string_view bytes, const YamlOrigin& source);

/// For a message: 'the text', "a list", "a mapping" or "null".
std::string describe(const YamlNode& node);

/// A scalar that every YAML reader takes for exactly this string.
std::string yaml_string(std::string_view text);

/// Prepares YAML for the parser, and leaves every scalar as it was typed. No-break spaces that
/// indent or separate become plain ones. The escapes \N and \_ become their characters, which the
/// parser would write as invalid UTF-8.
std::string normalize_yaml(std::string_view text);

}  // namespace spinlens::config
