#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include <spinlens/lensing/instrument.hpp>
#include <spinlens/lensing/products.hpp>

#include "config/prepare.hpp"
#include "formats/words.hpp"
#include "keys/keys.hpp"
#include "sources.hpp"

namespace spinlens::config {
namespace {

using Warnings = std::vector<std::string>;

bool is_noisy(const Config& c) {
  return std::ranges::any_of(c.observers(),
                             [](const Config& own) { return own.instrument.is_noisy(); });
}

// How the grid falls short of the default one. Empty if it does not.
std::string coarseness(const Config& c) {
  const int band_limit = c.lmax + std::min(c.lmax_buffer, base_buffer(c.lmax));
  const int samples = default_samples(band_limit);
  if (c.grid.type == GridType::healpix) {
    const int nside = default_nside(band_limit);
    if (c.grid.nside >= nside) return "";
    return fmt::format("nside {} is coarser than the default of {}", c.grid.nside, nside);
  }
  if (c.grid.type == GridType::equiangular) {
    if (std::min(c.grid.ntheta, c.grid.nphi) >= samples) return "";
    return fmt::format("{} x {} is coarser than the default of {} x {}", c.grid.ntheta, c.grid.nphi,
                       samples, samples);
  }
  const double finest = 360.0 * 60 / samples;
  if (c.grid.resolution_arcmin <= finest) return "";
  return fmt::format("{:g} arcmin is coarser than the {:.3g} arcmin needed",
                     c.grid.resolution_arcmin, finest);
}

// The highest l that the grid's full sky tells apart from lower ones, and its number of pixels.
std::pair<int, double> resolution_of(const Config& c) {
  const auto& grid = c.grid;
  if (grid.type == GridType::healpix) return {3 * grid.nside, 12.0 * grid.nside * grid.nside};
  if (grid.type == GridType::equiangular) {
    return {std::min(grid.ntheta - 1, grid.nphi / 2), 1.0 * grid.ntheta * grid.nphi};
  }
  const auto rows = static_cast<int>(std::lround(180 * 60 / grid.resolution_arcmin));
  return {rows, 2.0 * rows * rows};
}

// What the beam leaves of E above the grid's limit comes back as white noise in E and B alike.
bool observed_map_aliases(const Config& c, const Instrument& instrument) {
  const auto [limit, pixels] = resolution_of(c);
  const std::vector<double> beam = beam_of(instrument, c.lmax).p;
  const std::vector<double>& ee = planck2018_spectra().ee;
  double power = 0;
  for (int l = limit + 1; l <= c.lmax; ++l) {
    power += (2 * l + 1) * beam[l] * beam[l] * ee[std::min<std::size_t>(l, ee.size() - 1)];
  }
  constexpr double kLensingBB = 2e-6;  // In muK^2, at low l.
  return power / (2 * pixels) > 0.01 * kLensingBB;
}

void warn_of_coarse_grid(const Config& c, const Settings& settings, const ProductSet& products,
                         Warnings& warnings) {
  if (c.geometry) return;
  const bool observed_aliases =
      std::ranges::any_of(observations_of(settings), [&](const Observation& observation) {
        return observation.split == 0 && observed_map_aliases(c, *observation.instrument);
      });
  if (observed_aliases && products.contains(Product::observed_map)) {
    warnings.push_back(fmt::format(
        "observed_map has power up to lmax = {}, but its grid resolves only l = {}. Its samples "
        "are right, but the rest will alias into any spectrum taken from them, BB above all. Use a "
        "finer grid, a wider beam or a lower lmax",
        c.lmax, resolution_of(c).first));
  }
  const auto reaches_band_limit = [](Product product) {
    return product_info(product).kind == ProductKind::map && !product_info(product).is_observed;
  };
  const std::string shortfall = coarseness(c);
  if (shortfall.empty() || std::ranges::none_of(products, reaches_band_limit)) {
    return;
  }
  warnings.push_back(fmt::format(
      "the grid's {} for L = {}. Its samples are right, but power from small scales will alias "
      "into any spectrum taken from them, BB above all. For spectra use lensed_alm{}",
      shortfall, c.band_limit(), observed_aliases ? "" : " or observed_map"));
}

void warn_of_split_group(const Config& c, std::string_view key, std::int64_t share,
                         Warnings& warnings) {
  if (share == kShareAll) return;
  const std::int64_t first = c.campaign.first;
  const std::int64_t end = first + c.campaign.count;
  if (first % share == 0 && end % share == 0) return;
  const std::int64_t group = (first % share != 0 ? first : end) / share * share;
  warnings.push_back(fmt::format(
      "{} is {}, but first = {} and count = {} split the {} of realizations {} to {}", key, share,
      first, c.campaign.count, share == 2 ? "pair" : "group", group, group + (share - 1)));
}

void warn_of_sharing(const Config& c, Warnings& warnings) {
  const auto& campaign = c.campaign;
  warn_of_split_group(c, "campaign.share_phi", campaign.share_phi, warnings);
  warn_of_split_group(c, "campaign.share_cmb", campaign.share_cmb, warnings);
  if (c.varies_cosmology() && (campaign.share_phi != 1 || campaign.share_cmb != 1)) {
    warnings.emplace_back(
        "each realization has its own spectra, so share_phi and share_cmb share only the random "
        "numbers. Realizations have the same field only if their tables are the same");
  }
  if (!c.spectra.correlate_phi || c.input.cmb_alm || c.phi_is_given()) return;
  if (campaign.phi_seed != campaign.seed) {
    warnings.emplace_back(
        "phi_seed differs from seed, so the CMB and phi come from different skies and no T-phi or "
        "E-phi correlation survives. Set spectra.correlate_phi to false if that is meant");
  } else if (campaign.share_phi != campaign.share_cmb) {
    warnings.emplace_back(
        "share_phi differs from share_cmb, so T-phi and E-phi correlations survive only where the "
        "CMB and phi come from the same sky: the members of an N1 pair or a group differ "
        "statistically. Set spectra.correlate_phi to false to make them alike");
  }
}

void warn_of_idle_keys(const Config& c, Warnings& warnings) {
  const auto idle = [&](std::string_view key, bool is_idle, std::string_view reason) {
    if (is_idle) warnings.push_back(fmt::format("{} has no effect {}", c.where(key), reason));
  };
  const auto suits_arrays = [](SpectrumFormat format) {
    return format == SpectrumFormat::automatic || format == SpectrumFormat::raw ||
           format == SpectrumFormat::healpy;
  };
  const auto& input = c.input;
  idle("spectra.tensor_scale", c.spectra.tensor_scale != 1 && !c.spectra.tensor,
       "without spectra.tensor");
  idle("spectra.format", c.spectra.unlensed.arrays && !suits_arrays(c.spectra.format),
       "on arrays, which are raw C_l");
  idle("spectra.tensor_format", c.spectra.tensor.arrays && !suits_arrays(c.spectra.tensor_format),
       "on arrays, which are raw C_l");
  idle("spectra.r", c.spectra.r != 0 && input.cmb_alm, "on the given input.cmb_alm");
  idle("spectra.tensor", c.spectra.tensor && input.cmb_alm, "on the given input.cmb_alm");
  idle("spectra.curl", !c.spectra.curl.empty() && input.curl_alm, "beside input.curl_alm");
  idle("input.cmb_unit",
       input.cmb_unit.value_or(CmbUnit::microkelvin) != CmbUnit::microkelvin && !input.cmb_alm,
       "without input.cmb_alm");
  idle("input.kappa_column", input.kappa_column != "0" && !input.kappa_map,
       "without input.kappa_map");
  idle("input.kappa_lmax", input.kappa_lmax && !input.kappa_map, "without input.kappa_map");
  idle("input.kappa_window", !input.kappa_window.empty() && !input.kappa_map,
       "without input.kappa_map");
  idle("grid.mask_column", c.grid.mask_column != "0" && c.grid.mask.empty(), "without grid.mask");
  const bool solves = c.filtering.data == EstimatorData::observed_map;
  constexpr const char* kUnobserved = "without reconstruction.data: observed_map";
  idle("reconstruction.channel", !solves && !c.filtering.channel.empty(), kUnobserved);
  idle("reconstruction.tolerance", !solves && c.filtering.tolerance, kUnobserved);
  idle("boost.frequency_ghz", c.boost.frequency_ghz && !c.boost.direction,
       "without boost.direction");
  for (const Config& own : c.observers()) {
    const InstrumentKeys& keys = own.instrument;
    const auto without = [&](std::string_view key, bool is_idle, std::string_view other) {
      idle(own.full_key(key), is_idle, fmt::format("without {}", other));
    };
    without("instrument.knee", keys.knee && keys.noise_uk_arcmin == 0,
            "instrument.noise_uk_arcmin");
    without("instrument.polarization_knee",
            keys.polarization_knee && keys.polarization_noise_uk_arcmin == 0,
            "instrument.polarization_noise_uk_arcmin");
    without("instrument.knee_lmin", keys.knee_lmin != 2 && !keys.knee && !keys.polarization_knee,
            "a knee");
    without("instrument.depth_map", !keys.depth_map.empty() && !keys.is_noisy(), "noise");
    without("instrument.splits", keys.splits > 1 && !keys.is_noisy(), "noise");
  }
  std::ranges::move(idle_plane_keys(c), std::back_inserter(warnings));
  std::ranges::move(idle_foreground_keys(c), std::back_inserter(warnings));
  if (auto warning = unused_instrument_warning(c)) warnings.push_back(std::move(*warning));
}

void warn_of_missing_frequencies(const Config& c, Warnings& warnings) {
  if (c.lens_options().boost.beta == 0) return;
  for (const auto& [name, keys] : c.channels) {
    if (keys.frequency_ghz) continue;
    warnings.push_back(
        fmt::format("{} has no frequency_ghz, so it gets the Doppler modulation of {}. That at 150 "
                    "GHz is twice the thermodynamic one",
                    c.where(fmt::format("{}.{}", kChannelsKey, name)),
                    c.boost.frequency_ghz ? "boost.frequency_ghz" : "thermodynamic temperature"));
  }
}

// The values of those keys that `is_wanted` picks, as text that is equal where they are.
template <class IsWanted>
std::string values_of(const Config& c, const IsWanted& is_wanted) {
  std::string text;
  for (const Key& key : all_keys()) {
    if (key.applies_to(c) && is_wanted(key)) text += key.write(c) + '\n';
  }
  return text;
}

void warn_of_shared_noise(const ConfigSet& configs, Warnings& warnings) {
  // For each noise seed and name of a part, the first variant with each instrument.
  std::map<std::pair<std::uint64_t, std::string>, std::map<std::string, std::string_view>> users;
  for (const Config& run : configs.runs) {
    for (const Config& own : run.observers()) {
      if (!own.instrument.is_noisy()) continue;
      const auto is_instrument = [](const Key& key) { return key.suits_channel(); };
      const std::string part = own.channel + (own.instrument.splits > 1 ? "_split0" : "");
      users[{run.campaign.noise_seed, part}].emplace(values_of(own, is_instrument), run.variant);
    }
  }
  for (const auto& [source, instruments] : users) {
    if (instruments.size() < 2) continue;
    std::vector<std::string_view> names;
    for (const auto& entry : instruments) names.push_back(entry.second);
    std::sort(names.begin(), names.end());
    const std::string warning = fmt::format(
        "the variants {} differ in instrument but share noise_seed {}, so their noise is fully "
        "correlated. Give each its own campaign.noise_seed if they are separate channels",
        enumerate(names, "and"), source.first);
    if (std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
  }
}

void warn_of_equal_variants(const ConfigSet& configs, Warnings& warnings) {
  std::map<std::string, std::vector<const Config*>> groups;
  for (const Config& run : configs.runs) {
    if (!run.use_of(run.output.products).observes) continue;
    const auto counts = [](const Key& key) {
      return key.is_in_digest || key.name == kChannelsKey || key.name == kForegroundsKey;
    };
    groups[values_of(run, counts)].push_back(&run);
  }
  for (const auto& entry : groups) {
    const std::vector<const Config*>& group = entry.second;
    std::vector<std::string_view> names;
    for (const Config* run : group) {
      const auto shares_an_index = [&](const Config* other) {
        return other != run && other->campaign.first < run->campaign.first + run->campaign.count &&
               run->campaign.first < other->campaign.first + other->campaign.count;
      };
      if (std::ranges::any_of(group, shares_an_index)) names.push_back(run->variant);
    }
    if (names.empty()) continue;
    warnings.push_back(fmt::format(
        "the variants {} make the same observed_map, with the same noise. Give each its own "
        "campaign.noise_seed if they are meant as splits",
        enumerate(names, "and")));
  }
}

}  // namespace

Diagnostics config_diagnostics(const Config& config) {
  Diagnostics diagnostics;
  warn_of_sharing(config, diagnostics.warnings);
  warn_of_idle_keys(config, diagnostics.warnings);
  warn_of_missing_frequencies(config, diagnostics.warnings);
  if (!config.planes.shells.empty() && !config.input.cmb_alm) {
    diagnostics.notes.emplace_back("the drawn T and E are not correlated with the shells");
  } else if (config.spectra.correlate_phi && config.phi_is_given() != bool(config.input.cmb_alm)) {
    diagnostics.notes.emplace_back(config.phi_is_given()
                                       ? "the drawn T and E are not correlated with the given phi, "
                                         "whatever spectra.correlate_phi is"
                                       : "the drawn phi is not correlated with the given T and E, "
                                         "whatever spectra.correlate_phi is");
  }
  return diagnostics;
}

std::vector<std::string> product_warnings(const Config& config, const Settings& settings,
                                          const ProductSet& products) {
  Warnings warnings;
  warn_of_coarse_grid(config, settings, products, warnings);
  const auto zero = [&](Product product, bool is_zero, std::string_view keys) {
    if (!is_zero || !products.contains(product)) return;
    warnings.push_back(fmt::format("{} will be zero without {}", product_info(product).name, keys));
  };
  for (const Product of_curl : {Product::curl_alm, Product::curl_cl}) {
    zero(of_curl, config.spectra.curl.empty() && !config.input.curl_alm && !config.traces_planes(),
         "spectra.curl or input.curl_alm, or several planes");
  }
  for (const auto& [name, table] : config.spectra.modulations) {
    zero(find_product(name + "_alm").value(), table.empty(), "spectra." + name);
  }
  zero(Product::noise_map, !is_noisy(config), "a noise level or instrument.noise_spectrum");
  zero(Product::foreground_map, config.foregrounds.empty(), "foregrounds");
  return warnings;
}

std::optional<std::string> unused_instrument_warning(const Config& config) {
  const auto& instrument = config.instrument;
  const bool is_set = instrument.beam_fwhm_arcmin != 0 || !instrument.beam.empty() ||
                      !instrument.pixel_window.empty() || instrument.is_noisy() ||
                      instrument.frequency_ghz || !instrument.hits_map.empty() ||
                      !config.part_names().empty();
  const ProductUse use = config.use_of(config.output.products);
  if (!config.foregrounds.empty() && !use.has_foregrounds) {
    return config.where(kForegroundsKey) +
           " has no effect unless output.products holds observed_map or foreground_map";
  }
  if (!is_set || use.observes || ((use.filters || use.estimates) && instrument.is_noisy()))
    return std::nullopt;
  return config.where("instrument") + " has no effect unless output.products holds observed_map";
}

std::vector<std::string> variant_warnings(const ConfigSet& configs) {
  Warnings warnings;
  warn_of_shared_noise(configs, warnings);
  warn_of_equal_variants(configs, warnings);
  return warnings;
}

}  // namespace spinlens::config
