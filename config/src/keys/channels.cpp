#include <fmt/format.h>

#include <algorithm>

#include "keys/layer.hpp"

namespace spinlens::config {
namespace {

// Whether a channel's own keys take the place of an instrument's key that they exclude.
bool displaces(const Assignments& own, std::string_view leaf) {
  const auto has = [&](std::string_view other) {
    return std::ranges::any_of(own,
                               [&](const auto& entry) { return entry.first->leaf() == other; });
  };
  if (leaf.starts_with("beam")) return has("beam") || has("beam_fwhm_arcmin");
  if (leaf.ends_with("_map")) return has("depth_map") || has("hits_map");
  if (leaf == "noise_spectrum")
    return has("noise_uk_arcmin") || has("polarization_noise_uk_arcmin");
  return (leaf.ends_with("noise_uk_arcmin") || leaf.ends_with("knee")) &&
         value_of(*find_key("instrument.noise_spectrum"), own) != nullptr;
}

}  // namespace

void resolve_channels(const Layer& layer, const ValueContext& home, Config& config) {
  for (const auto& [name, entry] : layer.channels) {
    Assignments given = entry.assignments;
    for (const auto& inherited : layer.assignments) {
      if (!displaces(entry.assignments, inherited.first->leaf())) given.insert(inherited);
    }
    Config own;
    own.channel = name;
    for (const Key& key : all_keys()) {
      if (!key.suits_channel()) continue;
      if (const Assignment* set = value_of(key, given)) {
        key.read(own, *set->value, *set->context);
        config.origins.emplace(own.full_key(key.name), set->place);
      } else {
        key.set_default(own, home);
      }
    }
    config.channels.emplace(name, own.instrument);
    config.origins.emplace(kChannelsKey, entry.place);
    config.origins.emplace(fmt::format("{}.{}", kChannelsKey, name), entry.place);
  }
}

std::string entry_line(bool is_first, const std::string& name, const std::string& values) {
  return fmt::format("{}\n        {}: {{{}}}", is_first ? "" : ",", yaml_string(name), values);
}

std::string write_channels(const Config& config) {
  std::string text;
  for (const auto& [name, keys] : config.channels) {
    Config own;
    own.instrument = keys;
    std::string values;
    for (const Key& key : all_keys()) {
      if (!key.suits_channel()) continue;
      values += fmt::format("{}{}: {}", values.empty() ? "" : ", ", key.leaf(), key.write(own));
    }
    text += entry_line(text.empty(), name, values);
  }
  return '{' + text + '}';
}

Settings splits_of(const Config& config) {
  Settings settings{.instrument = {.splits = config.instrument.splits}};
  for (const auto& [name, keys] : config.channels) {
    settings.channels.push_back({name, {.splits = keys.splits}});
  }
  return settings;
}

}  // namespace spinlens::config
