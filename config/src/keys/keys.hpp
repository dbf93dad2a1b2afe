#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "config/config.hpp"
#include "keys/values.hpp"

namespace spinlens::config {

inline constexpr std::string_view kVariantsKey = "campaign.variants";
inline constexpr std::string_view kChannelsKey = "instrument.channels";
inline constexpr std::string_view kForegroundsKey = "foregrounds";
inline constexpr std::string_view kShellsKey = "planes.shells";
inline constexpr std::string_view kDirectoryKey = "output.directory";
inline constexpr std::string_view kGridTypeKey = "grid.type";

/// A key's value where none is given.
struct Default {
  /// A YAML scalar, or else the rule in words. Empty for a key that is required.
  std::string_view text;
  /// The scalar, where it follows from keys that are declared earlier.
  std::string (*derive)(const Config&) = nullptr;

  /// Whether the key may be set to null, which then means this default.
  [[nodiscard]] bool allows_null() const {
    return derive != nullptr || is_one_of(text, {"null", "{}"});
  }
};

/// What a key may name that holds data.
using KeyFile = std::variant<std::monostate, std::filesystem::path,
                             std::vector<std::filesystem::path>, IndexedPath, SpectraSource>;

/// The one declaration of a key, from which parsing, `init`, `check`, the digest and the reference
/// table all follow.
struct Key {
  /// Dotted.
  std::string name;
  Default fallback;
  std::string help;
  /// The type and its bounds, in words.
  std::string description;
  std::function<void(Config&, const YamlNode&, const ValueContext&)> read;
  std::function<std::string(const Config&)> write;
  std::function<KeyFile(const Config&)> input;
  /// The one type of grid that has this key.
  std::optional<GridType> grid_type;
  bool is_in_digest = true;
  /// A value that the digest leaves out, as it does the default.
  std::string_view also_undigested;

  [[nodiscard]] bool applies_to(const Config& config) const {
    return !grid_type || (grid_type == config.grid.type && !config.geometry);
  }
  /// Whether a channel may have it too.
  [[nodiscard]] bool suits_channel() const {
    return section() == "instrument" && name != kChannelsKey;
  }
  /// "grid" for "grid.nside", and empty for "lmax".
  [[nodiscard]] std::string_view section() const;
  [[nodiscard]] std::string_view leaf() const {
    return std::string_view(name).substr(name.rfind('.') + 1);
  }
  void set_default(Config& config, const ValueContext& context) const;
};

/// In the order in which they are resolved and printed.
const std::vector<Key>& all_keys();
/// Those of each foreground, which read and write Config::foreground. All default to null.
const std::vector<Key>& foreground_keys();
/// Among all_keys(). Null if there is none.
const Key* find_key(std::string_view name);

std::string grid_type_name(GridType type);

/// Where lmax_buffer is null, the buffer is at least this, and the grid's defaults follow from it.
/// It is the one buffer that the digest leaves out.
int base_buffer(int lmax);

/// The defaults that a grid takes from the band limit, below which a lensed map aliases.
int default_nside(int band_limit);
inline int default_samples(int band_limit) { return 2 * band_limit + 1; }

}  // namespace spinlens::config
