#include "config/config.hpp"

#include <fmt/format.h>

#include "keys/channels.hpp"

namespace spinlens::config {

Grid Config::make_grid() const {
  if (grid.type == GridType::healpix) return Healpix{grid.nside, grid.ordering};
  if (grid.type == GridType::equiangular) return Equiangular{grid.ntheta, grid.nphi};
  return Car{grid.resolution_arcmin, grid.variant, grid.declination, grid.right_ascension};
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
  const auto origin = origins.find(key);
  const std::string place = origin == origins.end() ? "" : origin->second + ": ";
  if (variant.empty()) return fmt::format("{}{}", place, key);
  return fmt::format("{}{} (variant '{}')", place, key, variant);
}

}  // namespace spinlens::config
