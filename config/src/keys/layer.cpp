#include "keys/layer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <spinlens/lensing/names.hpp>

#include "formats/words.hpp"

namespace spinlens::config {
namespace {

bool is_section(std::string_view name) {
  return !name.empty() &&
         std::ranges::any_of(all_keys(), [&](const Key& key) { return key.section() == name; });
}

std::string unknown_key(std::string_view name) {
  const std::size_t dot = name.rfind('.');
  const std::string_view section = dot == std::string_view::npos ? "" : name.substr(0, dot);
  const std::string_view leaf = name.substr(dot + 1);

  std::vector<std::string_view> names;
  for (const Key& key : all_keys()) {
    names.push_back(key.name);
    if (!key.section().empty()) names.push_back(key.section());
  }
  // The best guesses first: the right name in the wrong section, then a slip within the section.
  std::optional<std::string_view> suggestion;
  std::vector<std::string_view> siblings;
  std::vector<std::string_view> leaves;
  for (const std::string_view other : names) {
    leaves.push_back(other.substr(other.find('.') + 1));
    if (!suggestion && leaves.back() == leaf) suggestion = other;
    if (other == fmt::format("{}{}{}", section, section.empty() ? "" : ".", leaves.back()) &&
        std::ranges::find(siblings, leaves.back()) == siblings.end()) {
      siblings.push_back(leaves.back());
    }
  }
  std::string full_name;
  if (const auto sibling = closest(leaf, siblings); sibling && !suggestion) {
    full_name = fmt::format("{}{}", name.substr(0, dot + 1), *sibling);
    suggestion = full_name;
  }
  if (!suggestion && siblings.empty()) suggestion = closest(name, names);
  if (const auto other = closest(leaf, leaves); other && !suggestion) {
    suggestion = names[std::ranges::find(leaves, *other) - leaves.begin()];
  }

  const std::string cause = "unknown key " + cite(name);
  if (name.starts_with(fmt::format("{}.", kVariantsKey))) {
    return fmt::format("{}. Variants are set as a whole: {}={{name: {{key: value}}}}", cause,
                       kVariantsKey);
  }
  if (suggestion) return cause + did_you_mean(suggestion);
  if (siblings.empty()) return cause + ". `spinlens init` prints every key";
  return fmt::format("{}. The keys here are {}", cause, enumerate(siblings, "and"));
}

// A realization's file, or the hidden one under which it or the record is first written.
bool is_campaign_file(std::string_view name) {
  if (name == "campaign.yaml" || name.starts_with(".campaign.yaml.")) return true;
  if (name.starts_with('.') && name.ends_with(".tmp")) name.remove_prefix(1);
  constexpr std::string_view kPrefix = "sim_";
  return name.starts_with(kPrefix) && name.size() > kPrefix.size() &&
         is_digit(name[kPrefix.size()]) &&
         (name.ends_with(".h5") || name.ends_with(".fits") || name.ends_with(".tmp"));
}

void check_variant_name(const std::string& name, const std::string& place) {
  constexpr std::size_t kLongestName = 255;
  if (name.empty() || name == "." || name == ".." || name.size() > kLongestName ||
      name.find_first_of("/\\") != std::string::npos || std::ranges::any_of(name, is_control)) {
    throw Error(place, fmt::format("{} cannot be a variant's name, which names a folder directly "
                                   "inside output.directory",
                                   cite(name)));
  }
  if (is_campaign_file(name)) {
    throw Error(place, fmt::format("{} cannot be a variant's name, since a campaign's own files "
                                   "have such names",
                                   cite(name)));
  }
}

// Null counts as an empty mapping. `what` names the node in the message.
const std::vector<YamlNode::Entry>& keys_of(const YamlNode& node, const std::string& place,
                                            std::string_view what) {
  if (node.kind == YamlNode::Kind::mapping || node.is_null()) return node.entries;
  throw Error(place, fmt::format("{} must hold lines of the form 'key: value', not {}", what,
                                 describe(node)));
}

class LayerReader {
 public:
  LayerReader(const ValueContext& context, bool is_variant)
      : context_(context), is_variant_(is_variant) {}

  Layer take() { return std::move(layer_); }

  void read_mapping(const YamlNode& node, const std::string& prefix, const std::string& place,
                    std::string_view what) {
    for (const YamlNode::Entry& entry : keys_of(node, place, what)) {
      read_entry(prefix + entry.key->text, entry.value, context_.source.at(*entry.key));
    }
  }

  void read_entry(const std::string& name, const YamlNodePtr& value, const std::string& place) {
    if (is_variant_ && (name == kVariantsKey || name == kDirectoryKey)) {
      throw Error(place, fmt::format("a variant cannot set '{}'", name));
    }
    if (is_section(name)) {
      read_mapping(*value, name + '.', place, cite(name));
    } else if (name == kVariantsKey) {
      read_variants(value, place);
    } else if (name == kChannelsKey) {
      read_channels(value, place);
    } else if (name.starts_with(fmt::format("{}.", kChannelsKey))) {
      read_dotted_channel(name.substr(kChannelsKey.size() + 1), value, place);
    } else if (const Key* key = find_key(name)) {
      assign(*key, name, value, place, layer_.assignments);
    } else {
      throw Error(place, unknown_key(name));
    }
  }

 private:
  void assign(const Key& key, std::string_view name, const YamlNodePtr& value,
              const std::string& place, Assignments& assignments) {
    const auto [first, is_new] = assignments.emplace(&key, Assignment{value, &context_, place});
    if (!is_new) {
      throw Error(place,
                  fmt::format("duplicate key '{}', first given at {}", name, first->second.place));
    }
    const std::string where = fmt::format("{}: {}", place, name);
    if (value->is_null()) {
      if (key.fallback.allows_null()) return;
      throw Error(where, fmt::format("has no value. It must be {}", key.description));
    }
    naming_errors(where, [&] { key.read(scratch_, *value, context_); });
  }

  // Of the channels or the variants, whose values have this `form`.
  const std::vector<YamlNode::Entry>& named_entries(std::string_view name, std::string_view form,
                                                    const YamlNodePtr& node,
                                                    const std::string& place) {
    assign(*find_key(name), name, node, place, layer_.assignments);
    if (node->kind == YamlNode::Kind::mapping || node->is_null()) return node->entries;
    throw Error(place,
                fmt::format("{}: must map names to {}, but is {}", name, form, describe(*node)));
  }

  void read_channels(const YamlNodePtr& node, const std::string& place) {
    for (const auto& entry : named_entries(kChannelsKey, "{key: value}", node, place)) {
      read_channel(entry.key->text, *entry.value, context_.source.at(*entry.key));
    }
  }

  // "NAME: {key: value}" or "NAME.key: value". A name may hold dots too.
  void read_dotted_channel(const std::string& rest, const YamlNodePtr& value,
                           const std::string& place) {
    const std::size_t dot = rest.rfind('.');
    if (value->kind == YamlNode::Kind::mapping || dot == std::string::npos) {
      read_channel(rest, *value, place);
    } else {
      read_channel_key(channel_entry(rest.substr(0, dot), place), rest.substr(dot + 1), value,
                       place);
    }
  }

  void read_channel(const std::string& name, const YamlNode& node, const std::string& place) {
    ChannelEntry& channel = channel_entry(name, place);
    for (const YamlNode::Entry& entry : keys_of(node, place, "channel " + cite(name))) {
      read_channel_key(channel, entry.key->text, entry.value, context_.source.at(*entry.key));
    }
  }

  ChannelEntry& channel_entry(const std::string& name, const std::string& place) {
    const std::string where = fmt::format("{}: {}", place, kChannelsKey);
    naming_errors(where, [&] { check_names("channel", {&name, 1}); });
    ChannelEntry& channel = layer_.channels.emplace(name, ChannelEntry{name, place}).first->second;
    if (std::ssize(layer_.channels) <= kMaxChannels) return channel;
    throw Error(where, fmt::format("the limit is {} channels", kMaxChannels));
  }

  void read_channel_key(ChannelEntry& channel, const std::string& leaf, const YamlNodePtr& value,
                        const std::string& place) {
    const std::string name = fmt::format("{}.{}.{}", kChannelsKey, channel.name, leaf);
    std::vector<std::string_view> leaves;
    for (const Key& key : all_keys()) {
      if (!key.suits_channel()) continue;
      if (key.leaf() == leaf) return assign(key, name, value, place, channel.assignments);
      leaves.push_back(key.leaf());
    }
    const auto suggestion = closest(leaf, leaves);
    std::string advice = ". A channel's keys are " + enumerate(leaves, "and");
    if (suggestion) advice = did_you_mean(suggestion);
    if (leaf == "channels") advice = ". Channels do not nest";
    throw Error(place, fmt::format("unknown key {}{}", cite(name), advice));
  }

  void read_variants(const YamlNodePtr& node, const std::string& place) {
    layer_.variants.emplace();
    for (const auto& entry : named_entries(kVariantsKey, "{dotted.key: value}", node, place)) {
      const std::string& name = entry.key->text;
      const std::string name_place = context_.source.at(*entry.key);
      check_variant_name(name, name_place);
      LayerReader reader(context_, true);
      reader.read_mapping(*entry.value, "", name_place, "variant " + cite(name));
      layer_.variants->push_back({name, name_place, reader.take()});
    }
  }

  const ValueContext& context_;
  bool is_variant_;
  Layer layer_;
  Config scratch_;
};

}  // namespace

void Layer::override_with(const Layer& later) {
  if (later.assignments.contains(find_key(kChannelsKey))) channels.clear();
  for (const auto& [key, value] : later.assignments) assignments.insert_or_assign(key, value);
  for (const auto& [name, entry] : later.channels) {
    Assignments& own = channels.emplace(name, entry).first->second.assignments;
    for (const auto& [key, value] : entry.assignments) own.insert_or_assign(key, value);
  }
}

Layer read_layer(const YamlNodePtr& root, const ValueContext& context) {
  LayerReader reader(context, false);
  reader.read_mapping(*root, "", context.source.at(*root), "a config");
  return reader.take();
}

Layer read_override(std::string_view text, const ValueContext& context) {
  const std::size_t equals = text.find('=');
  if (equals == std::string_view::npos) {
    throw Error(context.source.name, "expected key=value, such as grid.nside=1024");
  }
  LayerReader reader(context, false);
  reader.read_entry(std::string(trim(text.substr(0, equals))),
                    parse_yaml(text.substr(equals + 1), context.source), context.source.name);
  return reader.take();
}

}  // namespace spinlens::config
