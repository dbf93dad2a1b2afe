#include <fmt/format.h>

#include <algorithm>

#include <spinlens/lensing/instrument.hpp>

#include "keys/layer.hpp"

namespace spinlens::config {
namespace {

std::map<std::string, ChannelEntry> merged_channels(const std::vector<const Layer*>& layers) {
  std::map<std::string, ChannelEntry> channels;
  for (const Layer* layer : layers) {
    if (layer->assignments.contains(find_key(kChannelsKey))) channels.clear();
    for (const ChannelEntry& entry : layer->channels) {
      Assignments& assignments = channels.emplace(entry.name, entry).first->second.assignments;
      for (const auto& [key, value] : entry.assignments) assignments.insert_or_assign(key, value);
    }
  }
  return channels;
}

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
  const auto table = own.find(find_key("instrument.noise_spectrum"));
  return (leaf.ends_with("noise_uk_arcmin") || leaf.ends_with("knee")) && table != own.end() &&
         table->second.value->kind != YamlNode::Kind::null;
}

}  // namespace

void resolve_channels(const std::vector<const Layer*>& layers, const Assignments& instrument,
                      const ValueContext& home, Config& config) {
  for (auto& [name, entry] : merged_channels(layers)) {
    Assignments given = entry.assignments;
    for (const auto& inherited : instrument) {
      if (!displaces(entry.assignments, inherited.first->leaf())) given.insert(inherited);
    }
    Config own;
    own.channel = name;
    for (const Key& key : all_keys()) {
      if (!key.suits_channel()) continue;
      const auto found = given.find(&key);
      if (found == given.end() || found->second.value->kind == YamlNode::Kind::null) {
        key.set_default(own, home);
        continue;
      }
      key.read(own, *found->second.value, *found->second.context);
      config.origins.emplace(own.full_key(key.name), found->second.place);
    }
    config.channels.emplace(name, own.instrument);
    config.origins.emplace(kChannelsKey, entry.place);
    config.origins.emplace(fmt::format("{}.{}", kChannelsKey, name), entry.place);
  }
}

void check_channels(const Config& config) {
  for_key(config, kChannelsKey, [&] { check_channel_names(splits_of(config)); });
}

// The lines are indented enough to stand within a variant too.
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
    text +=
        fmt::format("{}\n        {}: {{{}}}", text.empty() ? "" : ",", yaml_string(name), values);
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
