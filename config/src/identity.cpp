#include "config/identity.hpp"

#include <fmt/format.h>
#include <xxhash.h>

#include <algorithm>
#include <memory>
#include <optional>

#include "formats/file.hpp"
#include "formats/fits_file.hpp"
#include "keys/keys.hpp"
#include "sources.hpp"
#include "tables/curves.hpp"

namespace spinlens::config {
namespace {

constexpr std::string_view kFileForEachIndex = "a file for each index";
constexpr std::string_view kBeforeReading = ", read ";

// A key's value as it is written, unless the digest leaves it out.
std::optional<std::string> digested_value(const Key& key, const Config& config) {
  if (!key.is_in_digest || !key.applies_to(config)) return std::nullopt;
  // The shells' files have entries of their own.
  std::string value =
      key.name == kShellsKey ? write_shells(config.planes.shells, false) : key.write(config);
  if (value == key.also_undigested) return std::nullopt;
  if (!key.fallback.text.empty()) {
    Config plain{KeyValues(config)};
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
  for (const InputFile& file : config.shell_files()) {
    const Key of_file{.input = [&](const Config&) -> KeyFile { return file.pattern; }};
    visit(file.key, of_file, config, std::optional(file.pattern.pattern));
  }
  for (const auto& entry : config.channels) {
    const Config own = config.of_channel(entry.first);
    visit(fmt::format("{}.{}", kChannelsKey, entry.first), *find_key(kChannelsKey), own,
          std::optional<std::string>("a channel"));
    for (const Key& key : all_keys()) {
      if (key.suits_channel()) visit(own.full_key(key.name), key, own, digested_value(key, own));
    }
  }
  if (config.foregrounds.empty()) return;
  Config own = config;
  for (const auto& [name, keys] : config.foregrounds) {
    own.foreground = keys;
    for (const Key& key : foreground_keys()) {
      if (!key.input) visit(foreground_key(name, key.leaf()), key, own, digested_value(key, own));
    }
    const Key& source = *std::ranges::find(foreground_keys(), keys.source_key(), &Key::leaf);
    for (const InputFile& file : config.foreground_files(name)) {
      own.channel = file.channel;
      visit(file.key, source, own, digested_value(source, own));
    }
  }
}

std::string_view without_reading(std::string_view entry) {
  return entry.substr(0, entry.find(kBeforeReading));
}

// Our own HDF5 files are in muK, and only those of later formats state a frame.
std::string reading_of_field(const Config& config, bool is_cmb, const std::filesystem::path& path) {
  if (!file_starts_with(path, "SIMPLE") && !is_gzipped(path)) return "";
  const FitsFile start = FitsFile::first_headers(path);
  const int hdu = start.first_with_data().value_or(0);
  std::string reading;
  if (is_cmb && !config.input.cmb_unit) {
    const CmbUnit unit = stated_cmb_unit(start.alm_unit(hdu)).value_or(CmbUnit::microkelvin);
    if (unit != CmbUnit::microkelvin) reading = fmt::format("in {}", unit_name(unit));
  }
  if (const std::optional<Frame> stated = start.frame(hdu)) {
    Diagnostics ignored;
    if (grid_frame(config, ignored).value_or(*stated) != stated) {
      reading += fmt::format("{}as {}", reading.empty() ? "" : " and ", frame_name(*stated));
    }
  }
  return reading;
}

// How a key's file is understood, such as "in K", where its bytes and the config alone would not
// tell. That is wherever format 2 read the same bytes otherwise, and it is empty everywhere else.
// The words enter digests, so they must never change. Throws std::invalid_argument.
std::string reading_of(const Config& config, const Key& key, const std::filesystem::path& path) {
  const auto table = [&] { return table_at(config, path, TableKind::power); };
  if (key.name == "instrument.noise_spectrum") return noise_curves(table()).reading;
  if (key.name == "spectra.tracers") return reading_of_tracers(table());
  if (key.name == "spectra.curl") return power_curve(table(), Quantity::number).reading;
  if (config.spectra.modulations.contains(std::string(key.leaf()))) {
    const bool is_angle = modulation_named(key.leaf()).unit == "rad";
    return power_curve(table(), is_angle ? Quantity::angle : Quantity::number).reading;
  }
  if (key.name == "spectra.unlensed" || key.name == "spectra.tensor") {
    const auto& spectra = config.spectra;
    const auto format = key.name == "spectra.tensor" ? spectra.tensor_format : spectra.format;
    return format == SpectrumFormat::automatic ? "" : read_spectra(path, format).reading;
  }
  const bool is_field = std::holds_alternative<IndexedPath>(key.input(config));
  return is_field ? reading_of_field(config, key.name == "input.cmb_alm", path) : "";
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

std::string entry_of(const Config& config, std::string_view key,
                     const std::filesystem::path& path) {
  if (const GivenArray* array = config.array(path)) return content_of_array(*array);
  const std::string content = content_of_file(path);
  const Key* declared = find_key(key);
  const std::string reading = declared != nullptr ? reading_of(config, *declared, path) : "";
  return reading.empty() ? content : fmt::format("{}{}{}", content, kBeforeReading, reading);
}

void require_unchanged(const Config& config, const Identity& identity, const std::string& key,
                       const std::filesystem::path& path, const std::string& content) {
  const auto recorded = identity.find(key);
  if (recorded == identity.end() || without_reading(recorded->second) == content) return;
  throw Error(config.where(key),
              fmt::format("{} has changed during the run, so nothing is made from it. Put the old "
                          "file back, or run again with --overwrite to use the new one",
                          path.string()));
}

void require_same_tables(const Config& config, const Identity& tables, const Identity& identity) {
  for (const auto& [key, content] : tables)
    require_unchanged(config, identity, key, "the file", content);
}

Identifier::Identifier(Config config)
    : config_(std::move(config)), indexed_(config_.indexed_files()) {
  for_each_key(config_, [&](const std::string& name, const Key& key, const Config& holder,
                            std::optional<std::string> written) {
    if (!written) return;
    std::string& value = *written;
    const KeyFile input = key.input ? key.input(holder) : KeyFile{};
    if (const auto* path = std::get_if<std::filesystem::path>(&input)) {
      if (*path != kHealpixWindow) value = content(holder, key.name, *path);
    } else if (const auto* paths = std::get_if<std::vector<std::filesystem::path>>(&input)) {
      value.clear();
      for (const auto& each : *paths)
        value += (value.empty() ? "" : " and ") + content(holder, key.name, each);
    } else if (const auto* pattern = std::get_if<IndexedPath>(&input)) {
      value = pattern->has_index() ? kFileForEachIndex
                                   : content(holder, name, pattern->expand(0, holder.channel));
    } else if (const auto* source = std::get_if<SpectraSource>(&input)) {
      value = source->has_index ? std::string(kFileForEachIndex)
              : source->arrays  ? content_of_arrays(*source->arrays)
                                : content(holder, name, source->name);
    }
    campaign_.emplace(name, std::move(value));
  });
}

Identity Identifier::indexed_inputs(std::int64_t index) {
  Identity inputs;
  for (const InputFile& file : indexed_) {
    inputs.emplace(file.key, content(config_, file.key, file.of(index)));
  }
  return inputs;
}

Identity Identifier::realization(std::int64_t index) {
  Identity identity = indexed_inputs(index);
  identity.insert(campaign_.begin(), campaign_.end());
  return identity;
}

const std::string& Identifier::content(const Config& holder, const std::string& key,
                                       const std::filesystem::path& path) {
  const std::string name = fmt::format("{} {}", key, path.native());
  if (const auto known = contents_.find(name); known != contents_.end()) return known->second;
  std::string entry = for_key(holder, key, [&] { return entry_of(holder, key, path); });
  return contents_.emplace(name, std::move(entry)).first->second;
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
  Identity either = before;
  either.insert(now.begin(), now.end());
  // An earlier release's default buffer, and the grid that follows from it, are not recorded.
  const bool had_base_buffer = before.contains("lmax") && !before.contains("lmax_buffer");
  const bool has_grown = had_base_buffer && now.contains("lmax_buffer");
  std::vector<std::string> lines;
  for (const auto& entry : either) {
    const std::string& key = entry.first;
    const auto value_in = [&](const Identity& identity) -> std::string {
      if (const auto found = identity.find(key); found != identity.end()) return found->second;
      if (key != "lmax_buffer" || !identity.contains("lmax")) return "the default";
      return std::to_string(base_buffer(std::atoi(identity.at("lmax").c_str())));
    };
    const std::string was = value_in(before), is = value_in(now);
    const Key* declared = find_key(key);
    const bool follows_buffer = declared && declared->grid_type && declared->fallback.derive;
    if (was == is || (has_grown && follows_buffer && !before.contains(key))) continue;
    if (was == without_reading(is)) {
      lines.push_back(
          fmt::format("{}: the file is the same, but an earlier release misread it. It is now{}",
                      key, is.substr(was.size() + 1)));
      continue;
    }
    lines.push_back(fmt::format("{}: was {}, is now {}", key, was, is));
    if (key == "lmax_buffer" && has_grown) {
      lines.back() += fmt::format(". To continue the campaign, set lmax_buffer: {}", was);
    }
  }
  return lines;
}

}  // namespace spinlens::config
