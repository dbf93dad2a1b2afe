#include "warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "config/prepare.hpp"
#include "keys/keys.hpp"
#include "text/words.hpp"

namespace spinlens::config {
namespace {

using Warnings = std::vector<std::string>;

bool asks_for(const Config& c, Product product) { return c.output.products.contains(product); }

// How the grid falls short of the default one. Empty if it does not.
std::string coarseness(const Config& c) {
  const int samples = default_samples(c.band_limit());
  if (c.grid.type == GridType::healpix) {
    const int nside = default_nside(c.band_limit());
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

void warn_of_coarse_grid(const Config& c, Warnings& warnings) {
  const auto reaches_band_limit = [](Product product) {
    return product_info(product).kind == ProductKind::map && product != Product::observed_map;
  };
  const std::string shortfall = coarseness(c);
  const ProductSet& products = c.output.products;
  if (shortfall.empty() || std::none_of(products.begin(), products.end(), reaches_band_limit))
    return;
  warnings.push_back(fmt::format(
      "the grid's {} for L = {}. Its samples are right, but power from small scales will alias "
      "into "
      "any spectrum taken from them, BB above all. For spectra use lensed_alm or observed_map",
      shortfall, c.band_limit()));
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
  const auto& input = c.input;
  const auto& instrument = c.instrument;
  idle("spectra.tensor_scale", c.spectra.tensor_scale != 1 && !c.spectra.tensor,
       "without spectra.tensor");
  idle("spectra.r", c.spectra.r != 0 && input.cmb_alm, "on the given input.cmb_alm");
  idle("spectra.tensor", c.spectra.tensor && input.cmb_alm, "on the given input.cmb_alm");
  idle("spectra.curl", !c.spectra.curl.empty() && input.curl_alm, "beside input.curl_alm");
  idle("input.cmb_unit", input.cmb_unit != CmbUnit::microkelvin && !input.cmb_alm,
       "without input.cmb_alm");
  idle("input.kappa_column", input.kappa_column != "0" && !input.kappa_map,
       "without input.kappa_map");
  idle("input.kappa_lmax", input.kappa_lmax && !input.kappa_map, "without input.kappa_map");
  idle("input.kappa_window", !input.kappa_window.empty() && !input.kappa_map,
       "without input.kappa_map");
  idle("instrument",
       (instrument.beam_fwhm_arcmin != 0 || !instrument.beam.empty() ||
        instrument.noise_uk_arcmin != 0 || instrument.polarization_noise_uk_arcmin != 0) &&
           !asks_for(c, Product::observed_map),
       "unless output.products holds observed_map");
  if (asks_for(c, Product::curl_alm) && c.spectra.curl.empty() && !input.curl_alm) {
    warnings.emplace_back("curl_alm will be zero without spectra.curl or input.curl_alm");
  }
}

}  // namespace

std::vector<std::string> config_warnings(const Config& config) {
  Warnings warnings;
  warn_of_coarse_grid(config, warnings);
  warn_of_sharing(config, warnings);
  warn_of_idle_keys(config, warnings);
  return warnings;
}

std::vector<std::string> variant_warnings(const ConfigSet& configs) {
  // For each noise seed, the first variant with each instrument.
  std::map<std::uint64_t, std::map<std::string, std::string_view>> users;
  for (const Config& run : configs.runs) {
    if (run.instrument.noise_uk_arcmin == 0 && run.instrument.polarization_noise_uk_arcmin == 0) {
      continue;
    }
    std::string instrument;
    for (const Key& key : all_keys()) {
      if (key.section() == "instrument") instrument += key.write(run) + '\n';
    }
    users[run.campaign.noise_seed].emplace(instrument, run.variant);
  }
  Warnings warnings;
  for (const auto& [seed, instruments] : users) {
    if (instruments.size() < 2) continue;
    std::vector<std::string_view> names;
    for (const auto& entry : instruments) names.push_back(entry.second);
    std::sort(names.begin(), names.end());
    warnings.push_back(fmt::format(
        "the variants {} differ in instrument but share noise_seed {}, so their noise is fully "
        "correlated. Give each its own campaign.noise_seed if they are separate channels",
        enumerate(names, "and"), seed));
  }
  return warnings;
}

}  // namespace spinlens::config
