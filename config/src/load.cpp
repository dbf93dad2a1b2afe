#include "config/load.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include <spinlens/lensing/instrument.hpp>

#include "formats/file.hpp"
#include "formats/words.hpp"
#include "keys/layer.hpp"
#include "sources.hpp"

namespace spinlens::config {
namespace {

namespace fs = std::filesystem;

using BufferRule = std::function<int(const Config&)>;

void exclude(const Config& c, std::string_view key, std::string_view other, bool both) {
  if (both) throw Error(c.where(key), fmt::format("cannot be given together with {}", other));
}

void check_instrument_keys(const Config& c) {
  exclude(c, "instrument.beam", "instrument.beam_fwhm_arcmin",
          !c.instrument.beam.empty() && c.instrument.beam_fwhm_arcmin != 0);
  const auto& instrument = c.instrument;
  exclude(c, "instrument.hits_map", "instrument.depth_map",
          !instrument.hits_map.empty() && !instrument.depth_map.empty());
  const auto exclude_table = [&](std::string_view key, bool is_set) {
    exclude(c, "instrument.noise_spectrum", key, is_set && !instrument.noise_spectrum.empty());
  };
  exclude_table("instrument.noise_uk_arcmin", instrument.noise_uk_arcmin != 0);
  exclude_table("instrument.polarization_noise_uk_arcmin",
                instrument.polarization_noise_uk_arcmin != 0);
  exclude_table("instrument.knee", instrument.knee.has_value());
  exclude_table("instrument.polarization_knee", instrument.polarization_knee.has_value());
}

void check_combination(const Config& c) {
  for (const Key& key : all_keys()) {
    if (key.applies_to(c) || !c.origins.contains(key.name)) continue;
    throw Error(c.where(key.name),
                fmt::format("belongs to {} grids, but grid.type is {}",
                            grid_type_name(key.grid_type.value()), grid_type_name(c.grid.type)));
  }
  for_key(c, kChannelsKey, [&] { check_channel_names(splits_of(c)); });
  if (c.band_limit() > kMaxBandLimit) {
    throw Error(c.where("lmax"),
                fmt::format("L = lmax + lmax_buffer = {} + {} = {} is over the limit of {}", c.lmax,
                            c.lmax_buffer, c.band_limit(), kMaxBandLimit));
  }
  if (c.spectra.lmin > c.band_limit()) {
    throw Error(c.where("spectra.lmin"),
                fmt::format("{} is above L = {}, so nothing would be drawn", c.spectra.lmin,
                            c.band_limit()));
  }
  const int last_used = c.reconstruction.lmax.value_or(c.lmax);
  if (last_used > c.lmax) {
    throw Error(c.where("reconstruction.lmax"),
                fmt::format("{} is above lmax = {}, where lensed_alm ends", last_used, c.lmax));
  }
  if (c.reconstruction.lmin > last_used) {
    throw Error(c.where("reconstruction.lmin"),
                fmt::format("{} is above the last multipole that is used, {}",
                            c.reconstruction.lmin, last_used));
  }
  if (c.filtering.lmin_b > last_used + 1) {
    throw Error(c.where("reconstruction.lmin_b"),
                fmt::format("{} is above {}, which already leaves out all of B", c.filtering.lmin_b,
                            last_used + 1));
  }
  if (!c.filtering_mask.empty() && c.filtering.data != EstimatorData::observed_map) {
    throw Error(c.where("reconstruction.mask"), "needs reconstruction.data: observed_map");
  }
  const bool iterates = c.filtering.method == EstimatorMethod::iterative;
  if (iterates && c.filtering.data != EstimatorData::observed_map) {
    throw Error(c.where("reconstruction.method"), "needs reconstruction.data: observed_map");
  }
  if (iterates && c.reconstruction.estimator < Estimator::p) {
    throw Error(c.where("reconstruction.estimator"),
                "must be p, mv or gmv for reconstruction.method: iterative");
  }
  exclude(c, "input.kappa_alm", "input.phi_alm", c.input.kappa_alm && c.input.phi_alm);
  exclude(c, "input.kappa_map", "input.phi_alm", c.input.kappa_map && c.input.phi_alm);
  exclude(c, "input.kappa_map", "input.kappa_alm", c.input.kappa_map && c.input.kappa_alm);
  exclude(c, "spectra.tensor", "spectra.r. spectra.tensor_scale sets the file's amplitude",
          c.spectra.tensor && c.spectra.r != 0);
  check_instrument_keys(c);
  for (const auto& entry : c.channels) check_instrument_keys(c.of_channel(entry.first));
  check_foreground_keys(c);
  check_plane_keys(c);
  if (c.boost.beta && !c.boost.direction) {
    throw Error(c.where("boost.beta"),
                "needs boost.direction: [longitude, latitude] in degrees, or the maps' frame, "
                "which is equatorial, galactic or ecliptic");
  }

  const auto& grid = c.grid;
  if (grid.type == GridType::car) {
    Car car{grid.resolution_arcmin, grid.variant};
    for_key(c, "grid.resolution_arcmin", [&] { return Geometry(car); });
    car.declination = grid.declination;
    for_key(c, "grid.declination", [&] { return Geometry(car); });
  }
  constexpr std::array kLastKeys{"grid.nside", "grid.ntheta", "grid.right_ascension"};
  for_key(c, kLastKeys.at(static_cast<std::size_t>(grid.type)), [&] { return c.make_grid(); });
}

// Later layers win. Defaults belong to `home`, the context of the file. The keys are not yet
// checked against each other.
Config resolve(const std::vector<const Layer*>& layers, const ValueContext& home,
               const std::string& variant, const BufferRule& choose_buffer) {
  Config config;
  config.variant = variant;
  config.arrays = home.arrays;
  Layer all;
  // A layer that changes the type of grid leaves behind the earlier ones' keys of the old type.
  Layer since_grid_type;
  for (const Layer* layer : layers) {
    if (layer->assignments.contains(find_key(kGridTypeKey))) since_grid_type = {};
    since_grid_type.override_with(*layer);
    all.override_with(*layer);
  }
  for (const Key& key : all_keys()) {
    // The buffer follows from the keys so far, and the grid's defaults from the buffer.
    if (key.name == kGridTypeKey && config.lmax_buffer == kAutoBuffer) {
      config.lmax_buffer = choose_buffer(config);
    }
    const Assignment* given =
        value_of(key, (key.applies_to(config) ? all : since_grid_type).assignments);
    if (given) config.origins.emplace(key.name, given->place);
    if (!key.applies_to(config)) continue;
    if (given) {
      key.read(config, *given->value, *given->context);
    } else if (!key.fallback.text.empty()) {
      key.set_default(config, home);
    } else {
      throw Error(home.source.name,
                  fmt::format("{} is required. Add a line such as '{}: 2048', or use --set {}=2048",
                              config.where(key.name), key.name, key.name));
    }
  }
  resolve_channels(all, home, config);
  resolve_foregrounds(all, config);
  if (!config.origins.contains("reconstruction.lmin_b") &&
      config.use_of(config.output.products).makes_b_template) {
    config.filtering.lmin_b = std::min(200, config.reconstruction.lmax.value_or(config.lmax) + 1);
  }
  if (!config.origins.contains("lmax_buffer") && config.band_limit() <= kMaxBandLimit) {
    config.lmax_buffer = std::max(config.lmax_buffer, choose_buffer(config));
  }
  return config;
}

fs::path real_directory(const fs::path& directory) {
  if (directory.empty()) return fs::current_path();
  std::error_code error;
  fs::path real = fs::weakly_canonical(fs::current_path() / directory, error);
  if (error) throw Error(directory.string(), error.message());
  return real.has_filename() ? real : real.parent_path();
}

}  // namespace

const Config& ConfigSet::variant(std::string_view name) const {
  std::vector<std::string_view> names;
  for (const Config& run : runs) {
    if (run.variant == name) return run;
    names.push_back(run.variant);
  }
  if (!has_variants()) throw Error("", "the config has no variants, so none named " + cite(name));
  throw Error("", fmt::format("the config has no variant {}. It has {}", cite(name),
                              enumerate(names, "and")));
}

ConfigSet load(const fs::path& file, const std::vector<std::string>& overrides) {
  if (file.empty()) return load_text({"", "", {}, {}, false}, overrides);
  ConfigText text{read_file(file, kMaxConfigBytes), file.string()};
  // A pipe has no folder of its own.
  if (fs::is_regular_file(file) && file != "/dev/stdin") text.directory = file.parent_path();
  return load_text(text, overrides);
}

ConfigSet load_text(const ConfigText& text, const std::vector<std::string>& overrides) {
  const YamlOrigin source{text.name, text.cite_lines};
  const ValueContext home{source, real_directory(text.directory), text.spectra, text.arrays};
  const Layer file = read_layer(parse_yaml(text.yaml, source), home);
  std::deque<ValueContext> contexts;
  Layer set;
  for (const std::string& assignment : overrides) {
    const std::string cited = cite(assignment);
    ValueContext& context = contexts.emplace_back();
    context.source = {fmt::format("--set {}", cited.substr(1, cited.size() - 2)), false};
    context.directory = fs::current_path();
    Layer one = read_override(assignment, context);
    set.override_with(one);
    if (one.variants) set.variants = std::move(one.variants);
  }

  ConfigSet configs;
  const auto& variants = set.variants ? set.variants : file.variants;
  if (!variants || variants->empty()) {
    configs.base = resolve({&file, &set}, home, "", text.choose_buffer);
    check_combination(configs.base);
    configs.runs = {configs.base};
    return configs;
  }
  for (const Variant& variant : *variants) {
    configs.runs.push_back(
        resolve({&file, &variant.layer, &set}, home, variant.name, text.choose_buffer));
    check_combination(configs.runs.back());
  }
  // The base never runs, so its keys may clash and its spectra need not exist.
  const Config& first = configs.runs.front();
  const auto buffer_of_first = [&](const Config&) { return first.lmax_buffer; };
  const Key* lmax = find_key("lmax");
  const bool has_lmax = file.assignments.contains(lmax) || set.assignments.contains(lmax);
  configs.base = has_lmax ? resolve({&file, &set}, home, "", buffer_of_first) : first;
  configs.base.variant.clear();
  for (Config& run : configs.runs) run.output.directory /= run.variant;
  return configs;
}

}  // namespace spinlens::config
