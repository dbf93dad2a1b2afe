#include "config/config.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "formats/words.hpp"
#include "keys/layer.hpp"

namespace spinlens::config {
namespace {

// The text of a field of the form {index}, {index:d}, {index:05d} or {channel}.
std::string expand_field(std::string_view field, std::int64_t sky, std::string_view channel) {
  if (field == "{channel}" && !channel.empty()) return std::string(channel);
  if (field == "{index}" || field == "{index:d}") return std::to_string(sky);
  constexpr std::string_view kPadded = "{index:0";
  if (field.starts_with(kPadded) && field.ends_with('}')) {
    std::string_view width = field.substr(kPadded.size(), field.size() - kPadded.size() - 1);
    if (width.ends_with('d')) width.remove_suffix(1);
    if (!width.empty() && width.size() <= 2 && is_digit(width.front()) && is_digit(width.back())) {
      return fmt::format("{:0>{}}", sky, std::max(std::stoi(std::string(width)), 1));
    }
  }
  throw Error("", fmt::format("a path may hold {}{{index}} or {{index:05d}}, but not {}. "
                              "Double a brace that is part of the name",
                              channel.empty() ? "" : "{channel}, ", cite(field)));
}

}  // namespace

bool IndexedPath::has_index() const { return expand(0, "a").native() != expand(1, "a").native(); }
bool IndexedPath::has_channel() const { return expand(0, "a").native() != expand(0, "b").native(); }

std::filesystem::path IndexedPath::expand(std::int64_t sky, std::string_view channel) const {
  std::string path;
  for (std::string_view rest = pattern; !rest.empty();) {
    std::size_t length = 1;
    if (rest.starts_with("{{") || rest.starts_with("}}")) {
      path += rest[0];
      length = 2;
    } else if (rest[0] == '{' || rest[0] == '}') {
      length = std::min(rest.find('}'), rest.size() - 1) + 1;
      path += expand_field(rest.substr(0, length), sky, channel);
    } else {
      path += rest[0];
    }
    rest.remove_prefix(length);
  }
  return path;
}

std::string foreground_key(std::string_view name, std::string_view key) {
  return fmt::format("{}.{}{}{}", kForegroundsKey, name, key.empty() ? "" : ".", key);
}

std::vector<InputFile> Config::field_files() const {
  std::vector<InputFile> files;
  for (const Key& key : all_keys()) {
    const KeyFile named = key.input ? key.input(*this) : KeyFile{};
    const auto* pattern = std::get_if<IndexedPath>(&named);
    if (pattern == nullptr || !*pattern) continue;
    files.push_back({key.name, *pattern,
                     key.name == "input.cmb_alm" ? campaign.share_cmb : campaign.share_phi});
  }
  return files;
}

std::vector<InputFile> Config::foreground_files(const std::string& name) const {
  const ForegroundKeys& keys = foregrounds.at(name);
  const std::string key = foreground_key(name, keys.source_key());
  if (!keys.path()) return {};
  if (!keys.path().has_channel()) return {{key, keys.path()}};
  std::vector<InputFile> files;
  files.reserve(channels.size());
  for (const auto& entry : channels) {
    files.push_back({fmt::format("{}[{}]", key, entry.first), keys.path(), 1, entry.first});
  }
  return files;
}

std::vector<InputFile> Config::indexed_files() const {
  std::vector<InputFile> files = field_files();
  std::ranges::copy(shell_files(), std::back_inserter(files));
  if (spectra.unlensed.has_index) files.push_back({"spectra.unlensed", {spectra.unlensed.name}});
  if (spectra.tensor.has_index) files.push_back({"spectra.tensor", {spectra.tensor.name}});
  for (const auto& entry : foregrounds) {
    std::ranges::copy(foreground_files(entry.first), std::back_inserter(files));
  }
  std::erase_if(files, [](const InputFile& file) { return !file.pattern.has_index(); });
  return files;
}

bool Config::varies_tables() const {
  return varies_cosmology() || std::ranges::any_of(foregrounds, [](const auto& entry) {
           return entry.second.spectra.has_index();
         });
}

Geometry Config::make_grid() const {
  if (grid.type == GridType::healpix) return Healpix{grid.nside, grid.ordering};
  if (grid.type == GridType::equiangular) return Equiangular{grid.ntheta, grid.nphi};
  return Car{grid.resolution_arcmin, grid.variant, grid.declination, grid.right_ascension};
}

std::map<std::string, std::filesystem::path> Config::modulations() const {
  auto tables = spectra.modulations;
  std::erase_if(tables, [](const auto& table) { return table.second.empty(); });
  return tables;
}

std::string Config::effect_key() const {
  if (birefringence_degrees != 0) return "birefringence_degrees";
  if (!modulations().empty()) return "spectra." + modulations().begin()->first;
  return boost.beta.value_or(0) != 0 ? "boost.direction" : "";
}

// Nothing of the other channels is copied, so that the cost of all grows only with their number.
Config Config::of_channel(const std::string& name) const {
  Config own{*this, {}, variant, name};
  own.instrument = channels.at(name);
  const auto range_of = [&](const std::string& section) {
    return std::pair(origins.lower_bound(section + '.'), origins.lower_bound(section + '/'));
  };
  const auto [first, last] = range_of(std::string(kChannelsKey));
  const auto [own_first, own_last] = range_of(fmt::format("{}.{}", kChannelsKey, name));
  own.origins.insert(origins.begin(), first);
  own.origins.insert(own_first, own_last);
  own.origins.insert(last, origins.end());
  const InstrumentKeys& keys = own.instrument;
  for (const auto* path :
       {&keys.beam, &keys.noise_spectrum, &keys.depth_map, &keys.hits_map, &keys.pixel_window}) {
    if (const auto found = arrays.find(path->native()); found != arrays.end())
      own.arrays.insert(*found);
  }
  return own;
}

std::vector<Config> Config::observers() const {
  if (channels.empty()) return {*this};
  std::vector<Config> configs;
  configs.reserve(channels.size());
  for (const auto& entry : channels) configs.push_back(of_channel(entry.first));
  return configs;
}

std::vector<std::string> Config::part_names() const {
  const Settings settings = splits_of(*this);
  std::vector<std::string> names;
  for (const Observation& observation : observations_of(settings)) {
    if (!observation.name.empty()) names.push_back(observation.name);
  }
  return names;
}

Seeds Config::seeds() const {
  return {campaign.seed, campaign.phi_seed, campaign.noise_seed, campaign.share_cmb,
          campaign.share_phi};
}

const GivenArray* Config::array(const std::filesystem::path& path) const {
  const auto found = arrays.find(path.native());
  return found == arrays.end() ? nullptr : found->second.get();
}

std::string Config::full_key(std::string_view key) const {
  constexpr std::string_view kSection = "instrument.";
  if (channel.empty() || !key.starts_with(kSection)) return std::string(key);
  return fmt::format("{}.{}.{}", kChannelsKey, channel, key.substr(kSection.size()));
}

std::string Config::where(std::string_view own_key) const {
  const std::string key = full_key(own_key);
  const auto origin = origins.find(key.substr(0, key.find('[')));
  const std::string place = origin == origins.end() ? "" : origin->second + ": ";
  if (variant.empty()) return fmt::format("{}{}", place, key);
  return fmt::format("{}{} (variant '{}')", place, key, variant);
}

}  // namespace spinlens::config
