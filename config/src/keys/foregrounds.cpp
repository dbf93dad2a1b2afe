#include <fmt/format.h>

#include "keys/layer.hpp"

namespace spinlens::config {

void resolve_foregrounds(const Layer& layer, Config& config) {
  for (const auto& [name, entry] : layer.foregrounds) {
    if (entry.is_dropped) continue;
    Config own;
    for (const Key& key : foreground_keys()) {
      const Assignment* set = value_of(key, entry.assignments);
      if (set == nullptr) continue;
      key.read(own, *set->value, *set->context);
      config.origins.emplace(foreground_key(name, key.leaf()), set->place);
    }
    config.foregrounds.emplace(name, own.foreground);
    config.origins.emplace(kForegroundsKey, entry.place);
    config.origins.emplace(foreground_key(name), entry.place);
  }
}

std::string write_foregrounds(const Config& config) {
  std::string text;
  for (const auto& [name, keys] : config.foregrounds) {
    Config own;
    own.foreground = keys;
    std::string values;
    for (const Key& key : foreground_keys()) {
      const std::string value = key.write(own);
      if (value != "null")
        values += fmt::format("{}{}: {}", values.empty() ? "" : ", ", key.leaf(), value);
    }
    text += entry_line(text.empty(), name, values);
  }
  return '{' + text + '}';
}

}  // namespace spinlens::config
