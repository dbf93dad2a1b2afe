#include "config/identity.hpp"

#include <fmt/format.h>
#include <xxhash.h>

#include <memory>
#include <optional>
#include <set>

#include "keys/keys.hpp"
#include "text/file.hpp"

namespace spinlens::config {
namespace {

constexpr std::string_view kFileForEachIndex = "a file for each index";

// A key's value as it is written, unless the digest leaves it out.
std::optional<std::string> digested_value(const Key& key, const Config& config) {
  if (!key.is_in_digest || !key.applies_to(config)) return std::nullopt;
  std::string value = key.write(config);
  if (!key.fallback.text.empty()) {
    Config plain = config;
    key.set_default(plain, {});
    if (value == key.write(plain)) return std::nullopt;
  }
  return value;
}

// visit(the key's full name, the key, the config that holds its value, its digested_value)
// A channel stands for itself too, since it may have nothing but defaults.
template <class Visit>
void for_each_key(const Config& config, const Visit& visit) {
  for (const Key& key : all_keys()) {
    visit(std::string(key.name), key, config, digested_value(key, config));
  }
  for (const auto& entry : config.channels) {
    const Config own = config.of_channel(entry.first);
    visit(fmt::format("{}.{}", kChannelsKey, entry.first), *find_key(kChannelsKey), own,
          std::optional<std::string>("a channel"));
    for (const Key& key : all_keys()) {
      if (key.suits_channel()) visit(own.full_key(key.name), key, own, digested_value(key, own));
    }
  }
}

// XXH3 of 128 bits, whose values are frozen.
class Hash {
 public:
  Hash() {
    if (!state_) throw std::bad_alloc();
    XXH3_128bits_reset(state_.get());
  }
  void add(const void* data, std::size_t size) { XXH3_128bits_update(state_.get(), data, size); }
  [[nodiscard]] std::string hex() const {
    const XXH128_hash_t hash = XXH3_128bits_digest(state_.get());
    return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
  }

 private:
  std::unique_ptr<XXH3_state_t, XXH_errorcode (*)(XXH3_state_t*)> state_{XXH3_createState(),
                                                                         XXH3_freeState};
};

std::string content_of_arrays(const Spectra& c) {
  Hash hash;
  for (const auto* spectrum : {&c.tt, &c.ee, &c.bb, &c.te, &c.pp, &c.tp, &c.ep}) {
    hash.add(spectrum->data(), spectrum->size() * sizeof(double));
  }
  return "content " + hash.hex();
}

std::string content_of_array(const GivenArray& array) {
  Hash hash;
  for (const std::string& column : array.columns) hash.add(column.c_str(), column.size() + 1);
  hash.add(array.shape.data(), array.shape.size() * sizeof(std::int64_t));
  hash.add(array.real.data(), array.real.size() * sizeof(double));
  hash.add(array.complex.data(), array.complex.size() * sizeof(Complex));
  return "content " + hash.hex();
}

}  // namespace

std::string content_of_file(const std::filesystem::path& path) {
  if (std::error_code ignored; std::filesystem::is_other(path, ignored)) {
    throw Error(path.string(), "this is not a regular file, so it could not be read twice");
  }
  std::ifstream file = open_file(path);
  Hash hash;
  std::vector<char> block(1 << 16);
  while (file) {
    file.read(block.data(), static_cast<std::streamsize>(block.size()));
    hash.add(block.data(), file.gcount());
  }
  if (file.bad()) throw Error(path.string(), "reading failed part of the way through");
  return "content " + hash.hex();
}

void require_unchanged(const Config& config, const Identity& identity, const std::string& key,
                       const std::filesystem::path& path, const std::string& content) {
  const auto recorded = identity.find(key);
  if (recorded == identity.end() || recorded->second == content) return;
  throw Error(config.where(key),
              fmt::format("{} has changed during the run, so nothing is made from it. Put the old "
                          "file back, or run again with --overwrite to use the new one",
                          path.string()));
}

void require_same_tables(const Config& config, const Identity& tables, const Identity& identity) {
  for (const auto& [key, content] : tables)
    require_unchanged(config, identity, key, "the file", content);
}

Identifier::Identifier(Config config) : config_(std::move(config)) {
  for_each_key(config_, [&](const std::string& name, const Key& key, const Config& holder,
                            std::optional<std::string> written) {
    if (!written) return;
    std::string& value = *written;
    const KeyFile input = key.input ? key.input(holder) : KeyFile{};
    if (const auto* path = std::get_if<std::filesystem::path>(&input)) {
      value = content(name, *path);
    } else if (const auto* pattern = std::get_if<IndexedPath>(&input)) {
      value = pattern->has_index() ? kFileForEachIndex : content(name, pattern->expand(0));
    } else if (const auto* source = std::get_if<SpectraSource>(&input)) {
      value = source->arrays ? content_of_arrays(*source->arrays) : content(name, source->name);
    }
    campaign_.emplace(name, std::move(value));
  });
}

bool Identifier::varies() const {
  const auto& input = config_.input;
  return input.cmb_alm.has_index() || input.phi_alm.has_index() || input.kappa_alm.has_index() ||
         input.kappa_map.has_index() || input.curl_alm.has_index();
}

Identity Identifier::indexed_inputs(std::int64_t index) {
  const Seeds seeds = config_.seeds();
  Identity inputs;
  for (const Key& key : all_keys()) {
    const KeyFile input = key.input ? key.input(config_) : KeyFile{};
    const auto* pattern = std::get_if<IndexedPath>(&input);
    if (!pattern || !pattern->has_index()) continue;
    const std::string name(key.name);
    const std::int64_t sky = name == "input.cmb_alm" ? seeds.cmb_sky(index) : seeds.phi_sky(index);
    inputs.emplace(name, content(name, pattern->expand(sky)));
  }
  return inputs;
}

Identity Identifier::realization(std::int64_t index) {
  Identity identity = indexed_inputs(index);
  identity.insert(campaign_.begin(), campaign_.end());
  return identity;
}

const std::string& Identifier::content(const std::string& key, const std::filesystem::path& path) {
  if (const auto known = contents_.find(path); known != contents_.end()) return known->second;
  try {
    const GivenArray* array = config_.array(path);
    return contents_.emplace(path, array ? content_of_array(*array) : content_of_file(path))
        .first->second;
  } catch (const Error& error) {
    throw Error(config_.where(key), error.what());
  }
}

std::string digest(const Identity& identity) {
  Hash hash;
  for (const auto& [key, value] : identity) {
    const std::string line = fmt::format("{}: {}\n", key, value);
    hash.add(line.data(), line.size());
  }
  return hash.hex();
}

std::vector<std::string> contradicted_keys(const Config& config, const Identity& identity) {
  std::vector<std::string> keys;
  Identity unmet = identity;
  for_each_key(config, [&](const std::string& name, const Key& /*key*/, const Config& /*holder*/,
                           const std::optional<std::string>& value) {
    unmet.erase(name);
    const auto found = identity.find(name);
    const auto recorded = found == identity.end() ? std::nullopt : std::optional(found->second);
    const bool is_file =
        recorded && (recorded->starts_with("content ") || *recorded == kFileForEachIndex);
    if (is_file ? !value : value != recorded) keys.push_back(name);
  });
  for (const auto& entry : unmet) keys.push_back(entry.first);
  return keys;
}

std::vector<std::string> differences(const Identity& before, const Identity& now) {
  std::set<std::string> keys;
  for (const Identity* identity : {&before, &now}) {
    for (const auto& entry : *identity) keys.insert(entry.first);
  }
  std::vector<std::string> lines;
  for (const std::string& key : keys) {
    const auto value_in = [&](const Identity& identity) {
      const auto found = identity.find(key);
      return found == identity.end() ? "the default" : found->second;
    };
    if (value_in(before) != value_in(now)) {
      lines.push_back(fmt::format("{}: was {}, is now {}", key, value_in(before), value_in(now)));
    }
  }
  return lines;
}

}  // namespace spinlens::config
