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

// A key that maps names to keys of their own.
struct EntryKind {
  std::string_view key, noun;
  int limit;
  NamedEntries Layer::*entries;

  [[nodiscard]] std::vector<const Key*> own_keys() const {
    std::vector<const Key*> own;
    for (const Key& one : key == kChannelsKey ? all_keys() : foreground_keys()) {
      if (key != kChannelsKey || one.suits_channel()) own.push_back(&one);
    }
    return own;
  }
};

constexpr std::array<EntryKind, 2> kEntryKinds{
    {{kChannelsKey, "channel", kMaxChannels, &Layer::channels},
     {kForegroundsKey, "foreground", kMaxForegrounds, &Layer::foregrounds}}};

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
    for (const EntryKind& kind : kEntryKinds) {
      if (name == kind.key) return read_all_named(kind, value, place);
      if (!name.starts_with(fmt::format("{}.", kind.key))) continue;
      return read_dotted(kind, name.substr(kind.key.size() + 1), value, place);
    }
    if (is_section(name)) {
      read_mapping(*value, name + '.', place, cite(name));
    } else if (name == kVariantsKey) {
      read_variants(value, place);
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

  // Of the channels, the foregrounds or the variants, whose values have this `form`.
  const std::vector<YamlNode::Entry>& named_entries(std::string_view name, std::string_view form,
                                                    const YamlNodePtr& node,
                                                    const std::string& place) {
    assign(*find_key(name), name, node, place, layer_.assignments);
    if (node->kind == YamlNode::Kind::mapping || node->is_null()) return node->entries;
    throw Error(place,
                fmt::format("{}: must map names to {}, but is {}", name, form, describe(*node)));
  }

  void read_all_named(const EntryKind& kind, const YamlNodePtr& node, const std::string& place) {
    for (const auto& entry : named_entries(kind.key, "{key: value}", node, place)) {
      read_named(kind, entry.key->text, *entry.value, context_.source.at(*entry.key));
    }
  }

  // "NAME: {key: value}" or "NAME.key: value". A name may hold dots too.
  void read_dotted(const EntryKind& kind, const std::string& rest, const YamlNodePtr& value,
                   const std::string& place) {
    const std::size_t dot = rest.rfind('.');
    const bool is_scale = kind.key == kForegroundsKey && rest.ends_with(".scale");
    if ((value->kind == YamlNode::Kind::mapping && !is_scale) || dot == std::string::npos) {
      read_named(kind, rest, *value, place);
    } else {
      read_own_key(kind, entry_named(kind, rest.substr(0, dot), place), rest.substr(dot + 1), value,
                   place);
    }
  }

  void read_named(const EntryKind& kind, const std::string& name, const YamlNode& node,
                  const std::string& place) {
    NamedEntry& named = entry_named(kind, name, place);
    named.is_dropped = kind.key == kForegroundsKey && node.is_null();
    for (const auto& entry : keys_of(node, place, fmt::format("{} {}", kind.noun, cite(name)))) {
      read_own_key(kind, named, entry.key->text, entry.value, context_.source.at(*entry.key));
    }
  }

  NamedEntry& entry_named(const EntryKind& kind, const std::string& name,
                          const std::string& place) {
    const std::string where = fmt::format("{}: {}", place, kind.key);
    naming_errors(where, [&] { check_names(kind.noun, {&name, 1}); });
    NamedEntries& entries = layer_.*kind.entries;
    NamedEntry& named = entries.emplace(name, NamedEntry{name, place}).first->second;
    if (std::ssize(entries) <= kind.limit) return named;
    throw Error(where, fmt::format("the limit is {} {}s", kind.limit, kind.noun));
  }

  void read_own_key(const EntryKind& kind, NamedEntry& named, const std::string& leaf,
                    const YamlNodePtr& value, const std::string& place) {
    const std::string name = fmt::format("{}.{}.{}", kind.key, named.name, leaf);
    named.is_dropped = false;
    std::vector<std::string_view> leaves;
    for (const Key* key : kind.own_keys()) {
      if (key->leaf() == leaf) return assign(*key, name, value, place, named.assignments);
      leaves.push_back(key->leaf());
    }
    const auto suggestion = closest(leaf, leaves);
    std::string advice = fmt::format(". A {}'s keys are {}", kind.noun, enumerate(leaves, "and"));
    if (suggestion) advice = did_you_mean(suggestion);
    if (leaf == "channels" && kind.key == kChannelsKey) advice = ". Channels do not nest";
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
  for (const auto& [key, value] : later.assignments) assignments.insert_or_assign(key, value);
  for (const EntryKind& kind : kEntryKinds) {
    NamedEntries& entries = this->*kind.entries;
    if (later.assignments.contains(find_key(kind.key))) entries.clear();
    for (const auto& [name, entry] : later.*kind.entries) {
      NamedEntry& own = entries.emplace(name, entry).first->second;
      if (own.is_dropped || entry.is_dropped) own = entry;
      for (const auto& [key, value] : entry.assignments)
        own.assignments.insert_or_assign(key, value);
    }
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
