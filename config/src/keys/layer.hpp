#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "keys/keys.hpp"

namespace spinlens::config {

/// A value that has passed its key's own checks. The context must outlive it.
struct Assignment {
  YamlNodePtr value;
  const ValueContext* context = nullptr;
  std::string place;
};

using Assignments = std::map<const Key*, Assignment>;

/// Null if the key is not set, or is set to null.
inline const Assignment* value_of(const Key& key, const Assignments& assignments) {
  const auto found = assignments.find(&key);
  return found == assignments.end() || found->second.value->is_null() ? nullptr : &found->second;
}

/// A channel or a foreground, with the keys that it sets.
struct NamedEntry {
  std::string name;
  std::string place;
  Assignments assignments;
  /// Whether it is a foreground that is set to null, which drops that of earlier layers.
  bool is_dropped = false;
};
using NamedEntries = std::map<std::string, NamedEntry>;

struct Variant;

/// What one source sets: the file, a variant, or the overrides.
struct Layer {
  /// instrument.channels is among them if the source sets it as a whole, which drops the channels
  /// of earlier layers. The same goes for the foregrounds.
  Assignments assignments;
  NamedEntries channels, foregrounds;
  /// Absent if the source does not mention them.
  std::optional<std::vector<Variant>> variants;

  /// Takes over all that a later source sets, but its variants.
  void override_with(const Layer& later);
};

struct Variant {
  std::string name;
  std::string place;
  Layer layer;
};

/// Reads a mapping whose keys are nested, dotted or both. Throws Error for a key that is unknown or
/// given twice, and for a bad value, even one that a later layer will replace.
Layer read_layer(const YamlNodePtr& root, const ValueContext& context);

/// Reads "key=value".
Layer read_override(std::string_view text, const ValueContext& context);

/// Fills config.channels. Defaults belong to `home`.
void resolve_channels(const Layer& layer, const ValueContext& home, Config& config);

/// The value of instrument.channels, with every key of every channel.
std::string write_channels(const Config& config);

/// The same two for the foregrounds, of which only the keys that are set are written.
void resolve_foregrounds(const Layer& layer, Config& config);
std::string write_foregrounds(const Config& config);

/// One entry of either. It is indented enough to stand within a variant too.
std::string entry_line(bool is_first, const std::string& name, const std::string& values);

/// Settings that have the config's channels and splits, and nothing else.
Settings splits_of(const Config& config);

}  // namespace spinlens::config
