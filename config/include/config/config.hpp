#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/geometry.hpp>
#include <spinlens/lensing/lens.hpp>
#include <spinlens/lensing/modulations.hpp>
#include <spinlens/lensing/products.hpp>
#include <spinlens/lensing/settings.hpp>

#include "config/spectra.hpp"
#include "formats/error.hpp"
#include "formats/units.hpp"

namespace spinlens::config {

inline std::map<std::string, std::filesystem::path> no_modulations() {
  std::map<std::string, std::filesystem::path> tables;
  for (const Modulation& one : modulations()) tables.emplace(one.name, "");
  return tables;
}

inline constexpr std::int64_t kMaxCount = 1'000'000;

/// In the place of a window's path, it means the pixel window of a HEALPix grid.
inline constexpr std::string_view kHealpixWindow = "healpix";

/// An array that the caller gave in the place of a file.
struct GivenArray : Array {
  /// If not empty, the array is a table whose first axis counts these columns.
  std::vector<std::string> columns;
  /// The WCS that came with a map.
  std::vector<Card> cards;
};

/// By the names that stand for their paths.
using NamedArrays = std::map<std::string, std::shared_ptr<const GivenArray>, std::less<>>;

/// The built-in spectra, a file, or arrays that the caller gave.
struct SpectraSource {
  /// "planck2018", an absolute path, or the arrays' name. Empty for no spectra.
  std::string name;
  std::shared_ptr<const Spectra> arrays;
  /// Whether the name is the pattern of an IndexedPath, which holds {index}.
  bool has_index = false;

  explicit operator bool() const { return !name.empty(); }
  /// Whether it is one file.
  [[nodiscard]] bool is_file() const {
    return !name.empty() && !arrays && !has_index && name != kBuiltInSpectra;
  }
};

/// An absolute path that may hold {index} or {index:05d}, and for a foreground {channel}.
/// {{ and }} stand for braces.
struct IndexedPath {
  /// Empty for no file.
  std::string pattern;

  explicit operator bool() const { return !pattern.empty(); }
  [[nodiscard]] bool has_index() const;
  [[nodiscard]] bool has_channel() const;
  /// `sky` is Seeds::cmb_sky(index) for the CMB, and Seeds::phi_sky(index) for a potential.
  /// Throws Error for any other field, and for {channel} without a channel.
  [[nodiscard]] std::filesystem::path expand(std::int64_t sky, std::string_view channel = "") const;
};

/// The file or the array that each realization reads for a key.
struct InputFile {
  /// As an Identity has it. A path with {channel} has one for each: "foregrounds.dust.map[f090]".
  std::string key;
  IndexedPath pattern;
  /// So many consecutive realizations, or kShareAll, read the file of the first of them.
  std::int64_t share = 1;
  std::string channel;

  [[nodiscard]] std::filesystem::path of(std::int64_t index) const {
    return pattern.expand(Seeds{.share_cmb = share}.cmb_sky(index), channel);
  }
};

enum class GridType { healpix, equiangular, car };
enum class FileFormat { hdf5, fits };

/// The keys of the instrument, or of one of its channels.
struct InstrumentKeys {
  double beam_fwhm_arcmin = 0;
  std::filesystem::path beam;
  double noise_uk_arcmin = 0;
  double polarization_noise_uk_arcmin = 0;
  std::optional<Knee> knee, polarization_knee;
  int knee_lmin = 2;
  std::filesystem::path noise_spectrum, depth_map, hits_map, pixel_window;
  std::optional<double> frequency_ghz;
  int splits = 1;

  [[nodiscard]] bool is_noisy() const {
    return noise_uk_arcmin != 0 || polarization_noise_uk_arcmin != 0 || !noise_spectrum.empty();
  }
};

/// The keys of one foreground.
struct ForegroundKeys {
  IndexedPath map, alm, spectra;
  std::string tracer;
  std::optional<ForegroundUnit> unit;
  std::optional<Frame> frame;
  std::optional<Law> law;
  std::optional<double> reference_ghz, beta, temperature_k;
  /// As Foreground::scale.
  std::map<std::string, double> scale;

  /// The one of the three that is set, which is empty for a tracer, and the name of its key.
  [[nodiscard]] const IndexedPath& path() const { return map ? map : alm ? alm : spectra; }
  [[nodiscard]] std::string_view source_key() const {
    return map ? "map" : alm ? "alm" : "spectra";
  }
};

/// One row of planes.shells.
struct GivenShell {
  IndexedPath file;
  Shell shell;
  /// The cosmic mean of a pixel's count.
  std::optional<double> mean;
};

enum class ShellContent { overdensity, counts };

/// "foregrounds.dust", or with a key "foregrounds.dust.law".
std::string foreground_key(std::string_view name, std::string_view key = "");

/// A member for each key but foregrounds and instrument.channels, checked, with every default
/// filled in. Paths of files are absolute, and empty where there is none.
struct KeyValues {
  int lmax = 0;
  int lmax_buffer = 0;

  struct {
    SpectraSource unlensed;
    SpectrumFormat format{};
    int lmin = 0;
    double lensing_amplitude = 0;
    bool correlate_phi = false;
    double r = 0;
    SpectraSource tensor;
    SpectrumFormat tensor_format{};
    double tensor_scale = 0;
    std::filesystem::path curl, tracers;
    /// The table of each Modulation, by its name. It is empty for one that is off.
    std::map<std::string, std::filesystem::path> modulations = no_modulations();
  } spectra;

  double birefringence_degrees = 0;

  struct {
    std::optional<std::array<double, 2>> direction;
    std::optional<double> beta, frequency_ghz;
  } boost;

  struct {
    IndexedPath cmb_alm;
    /// If absent, each file's own.
    std::optional<CmbUnit> cmb_unit;
    IndexedPath phi_alm;
    IndexedPath kappa_alm;
    IndexedPath kappa_map;
    /// A number from 0, in digits, or a name.
    std::string kappa_column;
    /// Its default and its limit need the map's nside, so whoever reads the map applies them.
    std::optional<int> kappa_lmax;
    std::filesystem::path kappa_window;
    IndexedPath curl_alm;
  } input;

  struct {
    /// From near to far.
    std::vector<GivenShell> shells;
    int count = 1;
    std::optional<int> lmax, rings;
    ShellContent content{};
    std::filesystem::path window;
    std::optional<double> omega_m, source_distance;
  } planes;

  /// Without the birefringence and the boost, which lens_options() adds.
  LensOptions lensing;

  /// Only the members of its type mean anything: make_grid() picks them.
  struct {
    GridType type{};
    /// Its default needs the headers of the maps, so prepare() applies it.
    std::optional<Frame> frame;
    std::vector<std::filesystem::path> mask;
    std::string mask_column;
    int nside = 0;
    Ordering ordering{};
    int ntheta = 0;
    int nphi = 0;
    double resolution_arcmin = 0;
    CarVariant variant{};
    std::optional<std::array<double, 2>> declination, right_ascension;
  } grid;
  /// A grid that no keys can describe, which a caller has put in their place.
  std::optional<Geometry> geometry;

  InstrumentKeys instrument;

  Reconstruction reconstruction;
  /// The other `reconstruction` keys. prepare() reads the files into the mask.
  Filtering filtering;
  std::vector<std::filesystem::path> filtering_mask;

  struct {
    std::uint64_t seed = 0, phi_seed = 0, noise_seed = 0;
    std::int64_t first = 0, count = 0;
    /// kShareAll stands for `all`.
    std::int64_t share_phi = 1, share_cmb = 1;
  } campaign;

  struct {
    /// A variant's ends in its name.
    std::filesystem::path directory;
    FileFormat format{};
    Precision precision{};
    /// As asked for: with_companions() has not been applied.
    ProductSet products;
  } output;
};

/// One campaign.
struct Config : KeyValues {
  /// instrument.channels, each with what it takes from `instrument` filled in.
  std::map<std::string, InstrumentKeys> channels;
  /// The variant's name, or empty for the base config.
  std::string variant;
  /// In a config that of_channel() made, that channel's name.
  std::string channel;
  /// For each dotted key that was given, "survey.yaml:9:3" or "--set lmax=64".
  std::map<std::string, std::string, std::less<>> origins;
  NamedArrays arrays;
  std::map<std::string, ForegroundKeys> foregrounds;
  /// The one whose keys are being read or written.
  ForegroundKeys foreground;

  /// L
  [[nodiscard]] int band_limit() const { return lmax + lmax_buffer; }
  /// Without the mask, which prepare() reads.
  [[nodiscard]] Geometry make_grid() const;
  /// This config with one channel's keys as its instrument. It has no channels, and only that
  /// channel's arrays.
  [[nodiscard]] Config of_channel(const std::string& name) const;
  /// Those that make observed_map: one for each channel, or else this config itself.
  [[nodiscard]] std::vector<Config> observers() const;
  /// The names of the parts of observed_map and noise_map. Empty if they come whole.
  [[nodiscard]] std::vector<std::string> part_names() const;
  /// Those of the `input` keys that are set.
  [[nodiscard]] std::vector<InputFile> field_files() const;
  /// A foreground has one, or one for each channel, or none if it is a tracer.
  [[nodiscard]] std::vector<InputFile> foreground_files(const std::string& name) const;
  /// One for each shell, under the keys "planes.shells[0]" and so on.
  [[nodiscard]] std::vector<InputFile> shell_files() const;
  /// Those of every key whose path holds {index}.
  [[nodiscard]] std::vector<InputFile> indexed_files() const;
  /// Whether spectra.unlensed or spectra.tensor holds {index}, and whether any table does.
  [[nodiscard]] bool varies_cosmology() const {
    return spectra.unlensed.has_index || spectra.tensor.has_index;
  }
  [[nodiscard]] bool varies_tables() const;
  [[nodiscard]] Seeds seeds() const;
  [[nodiscard]] LensOptions lens_options() const {
    LensOptions options = lensing;
    options.birefringence_degrees = birefringence_degrees;
    if (boost.direction)
      options.boost = {boost.beta.value_or(0), *boost.direction, boost.frequency_ghz};
    if (options.epsilon >= kMinSingleEpsilon) options.precision = output.precision;
    return options;
  }
  [[nodiscard]] ProductUse use_of(const ProductSet& products) const {
    return ProductUse(products, lensing.method, filtering.data);
  }
  /// The modulations that have a table.
  [[nodiscard]] std::map<std::string, std::filesystem::path> modulations() const;
  /// The first key that rotates, modulates or boosts the lensed sky. Empty if none does.
  [[nodiscard]] std::string effect_key() const;
  /// The array that a key's path stands for, or null if the path is a file's.
  [[nodiscard]] const GivenArray* array(const std::filesystem::path& path) const;
  /// Whether phi_alm, kappa_alm or kappa_map replaces the drawn potential, or shells some of it.
  [[nodiscard]] bool phi_is_given() const {
    return input.phi_alm || input.kappa_alm || input.kappa_map || !planes.shells.empty();
  }
  /// Without the source of the shells' overdensity.
  [[nodiscard]] Planes make_planes() const;
  [[nodiscard]] bool traces_planes() const { return make_planes().are_traced(); }

  /// The full name of a dotted key. In a channel's config, that of "instrument.beam" is
  /// "instrument.channels.NAME.beam".
  [[nodiscard]] std::string full_key(std::string_view key) const;
  /// The start of a message about a dotted key: "survey.yaml:9:3: input.cmb_alm".
  /// Use it as `throw Error(config.where("input.cmb_alm"), cause)`.
  [[nodiscard]] std::string where(std::string_view key) const;
};

/// Runs `read`, and puts a key's place before whatever bad input it finds.
template <class Read>
auto for_key(const Config& config, std::string_view key, const Read& read) {
  return naming_errors(config.where(key), read);
}

}  // namespace spinlens::config
