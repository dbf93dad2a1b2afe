#include "config/prepare.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "lensing/draws/covariance.hpp"
#include "plausibility/planck_comparison.hpp"
#include "tables/curves.hpp"
#include "tables/names.hpp"
#include "warnings.hpp"

namespace spinlens::config {
namespace {

// Runs `read`, and puts the key's place before whatever bad input it finds.
template <class Read>
auto for_key(const Config& config, std::string_view key, const Read& read) {
  try {
    return read();
  } catch (const std::invalid_argument& error) {
    throw Error(config.where(key), error.what());
  }
}

void append(std::vector<std::string>& lines, const std::vector<std::string>& more) {
  lines.insert(lines.end(), more.begin(), more.end());
}

SpectraTable read_source(const SpectraSource& source, SpectrumFormat format) {
  if (!source.arrays) return read_spectra(source.name, format);
  SpectraTable table{*source.arrays};
  for (const Spectrum spectrum : kAllSpectra) {
    const std::vector<double>& values = table.cl.*kSpectrumMembers[spectrum];
    if (values.size() != table.cl.tt.size()) throw Error("", "the spectra differ in length");
    const auto bad = std::find_if(values.begin(), values.end(),
                                  [](double value) { return !std::isfinite(value); });
    if (bad == values.end()) continue;
    throw Error("", fmt::format("{} is {} at l = {}", kSpectrumNames[spectrum], *bad,
                                bad - values.begin()));
  }
  if (has_lensing_b_modes(table.cl)) table.lensed = "its BB holds the B-modes that lensing makes";
  return table;
}

void require_band_limit(const std::string& name, int last, const Config& c) {
  if (last >= c.band_limit()) return;
  throw Error("", fmt::format("{} ends at l = {}, but lmax + lmax_buffer = {} + {} = {}. Lower one "
                              "of them, or compute the spectra further",
                              name, last, c.lmax, c.lmax_buffer, c.band_limit()));
}

void check_model(const std::string& name, const SkyModel& model, const Config& c,
                 Prepared& result) {
  try {
    for (const std::string& note : check_covariance(model, c.band_limit())) {
      result.notes.push_back(fmt::format("{}: {}", name, note));
    }
  } catch (const std::invalid_argument& error) {
    throw Error(name, error.what());
  }
}

// -1 if it is zero throughout.
int last_power(const std::vector<double>& values) {
  const auto last = std::find_if(values.rbegin(), values.rend(), [](double v) { return v != 0; });
  return static_cast<int>(values.rend() - last) - 1;
}

bool needs_phi(const Config& c) {
  if (c.phi_is_given() || c.spectra.lensing_amplitude == 0) return false;
  const ProductSet& products = c.output.products;
  return c.lensing.method != Method::none || products.contains(Product::phi_alm) ||
         products.contains(Product::kappa_map) || products.contains(Product::deflection_map);
}

void load_unlensed(const Config& c, Prepared& result) {
  const std::string& name = c.spectra.unlensed.name;
  SpectraTable table = read_source(c.spectra.unlensed, c.spectra.format);
  append(result.notes, table.notes);
  SkyModel& model = result.settings.model;
  model.unlensed = std::move(table.cl);
  const Spectra& cl = model.unlensed;

  const bool draws_cmb = !c.input.cmb_alm;
  if (draws_cmb && table.lensed && c.lensing.method != Method::none) {
    throw Error("", fmt::format("{} is lensed already ({}), and would be lensed twice. Give the "
                                "unlensed spectra, such as CAMB's lenspotentialCls, or set "
                                "lensing.method to none",
                                name, *table.lensed));
  }
  if (needs_phi(c) && last_power(cl.pp) < 0) {
    throw Error("", fmt::format("{} has no spectrum of the lensing potential (PP, or phiphi). Give "
                                "a table that has, or input.phi_alm, or set "
                                "spectra.lensing_amplitude to 0",
                                name));
  }
  if (draws_cmb || !c.phi_is_given()) require_band_limit(name, cl.lmax(), c);
  check_model(name, model, c, result);

  for (const Spectrum spectrum : {kTT, kEE, kPP}) {
    const int last = last_power(cl.*kSpectrumMembers[spectrum]);
    if (last >= c.band_limit() || !(spectrum == kPP ? needs_phi(c) : draws_cmb)) continue;
    result.warnings.push_back(
        fmt::format("{}: {} is zero {}, though L = {}", name, kSpectrumNames[spectrum],
                    last < 0 ? "or absent" : fmt::format("beyond l = {}", last), c.band_limit()));
  }
  if (draws_cmb && compare_with_planck(cl).is_tensor) {
    result.warnings.push_back(name + " looks like tensor modes alone, which go in spectra.tensor");
  }
}

Spectra scaled(Spectra cl, double factor) {
  for (const auto member : kSpectrumMembers) {
    for (double& value : cl.*member) value *= factor;
  }
  return cl;
}

void load_tensors(const Config& c, Prepared& result) {
  SkyModel alone{.lmin = c.spectra.lmin};
  std::string name = "the built-in tensor table";
  if (c.spectra.tensor) {
    name = c.spectra.tensor.name;
    const SpectraTable table = read_source(c.spectra.tensor, c.spectra.tensor_format);
    append(result.notes, table.notes);
    if (const PlanckComparison comparison = compare_with_planck(table.cl);
        comparison.cmb && !comparison.is_tensor) {
      result.warnings.push_back(name +
                                " does not look like tensor modes alone, but all of it is "
                                "added to the unlensed spectra");
    }
    alone.tensor = scaled(table.cl, c.spectra.tensor_scale);
    for (auto* potential : {&alone.tensor.pp, &alone.tensor.tp, &alone.tensor.ep}) {
      std::fill(potential->begin(), potential->end(), 0.0);
    }
  } else {
    alone.tensor = scaled(planck2018_tensor_spectra(), c.spectra.r);
  }
  if (alone.tensor.lmax() < c.band_limit()) {
    result.notes.push_back(fmt::format("{} ends at l = {}, and is padded with zeros to L = {}",
                                       name, alone.tensor.lmax(), c.band_limit()));
  }
  check_model(name, alone, c, result);
  if (last_power(result.settings.model.unlensed.bb) >= 0 && !c.input.cmb_alm) {
    result.warnings.push_back(
        fmt::format("{} has B-modes of its own, and the tensor modes are added "
                    "to them",
                    c.spectra.unlensed.name));
  }
  result.settings.model.tensor = std::move(alone.tensor);
}

void load_curl(const Config& c, Prepared& result) {
  const std::string name = c.spectra.curl.string();
  Curves curves = read_power_curve(name);
  append(result.notes, curves.notes);
  if (!c.input.curl_alm) require_band_limit(name, curves.lmax(), c);
  SkyModel alone{.curl = std::move(curves.values.front()), .lmin = c.spectra.lmin};
  check_model(name, alone, c, result);

  // No format can be detected here, so the deflection is given as a check on the scaling.
  double variance = 0;
  for (int l = c.spectra.lmin; l <= c.band_limit() && l < std::ssize(alone.curl); ++l) {
    variance += (2.0 * l + 1) * l * (l + 1) * std::max(alone.curl[l], 0.0) / (4 * std::numbers::pi);
  }
  result.notes.push_back(
      fmt::format("{}: read as the curl potential's raw C_l, which deflects by "
                  "{:.3g} arcmin rms",
                  name, std::sqrt(variance) * 180 * 60 / std::numbers::pi));
  result.settings.model.curl = std::move(alone.curl);
}

void load_beam(const Config& c, Prepared& result) {
  const Curves curves = read_window_curves(c.instrument.beam.string(), 2);
  if (curves.lmax() < c.lmax) {
    throw Error("", fmt::format("{} ends at l = {}, but lmax = {}", c.instrument.beam.string(),
                                curves.lmax(), c.lmax));
  }
  append(result.notes, curves.notes);
  result.settings.instrument.beam_t = curves.values.front();
  result.settings.instrument.beam_p = curves.values.back();
}

}  // namespace

Prepared prepare(const Config& config) {
  const auto& spectra = config.spectra;
  const auto& instrument = config.instrument;
  Prepared result{
      {.lmax = config.lmax,
       .lmax_buffer = config.lmax_buffer,
       .model = {.lmin = spectra.lmin,
                 .lensing_amplitude = spectra.lensing_amplitude,
                 .correlate_phi = spectra.correlate_phi},
       .lensing = config.lensing,
       .grid = config.make_grid(),
       .instrument = {.beam_fwhm_arcmin = instrument.beam_fwhm_arcmin,
                      .noise_uk_arcmin = instrument.noise_uk_arcmin,
                      .polarization_noise_uk_arcmin = instrument.polarization_noise_uk_arcmin},
       .seeds = config.seeds()}};
  result.warnings = config_warnings(config);
  const auto load = [&](std::string_view key, void (*step)(const Config&, Prepared&)) {
    for_key(config, key, [&] { step(config, result); });
  };
  load("spectra.unlensed", load_unlensed);
  if (spectra.tensor) load("spectra.tensor", load_tensors);
  if (spectra.r != 0) load("spectra.r", load_tensors);
  if (!spectra.curl.empty()) load("spectra.curl", load_curl);
  if (!instrument.beam.empty()) load("instrument.beam", load_beam);
  return result;
}

std::vector<double> read_kappa_window(const Config& config, int lmax) {
  const std::string name = config.input.kappa_window.string();
  if (name.empty()) return std::vector<double>(lmax + 1, 1.0);
  return for_key(config, "input.kappa_window", [&] {
    Curves curves = read_window_curves(name, 1);
    if (curves.lmax() < lmax) {
      throw Error("", fmt::format("{} ends at l = {}, but the convergence is used up to l = {}",
                                  name, curves.lmax(), lmax));
    }
    std::vector<double> window = std::move(curves.values.front());
    window.resize(lmax + 1);
    for (int l = 0; l <= lmax; ++l) {
      if (window[l] > 0 && std::isfinite(1 / window[l])) continue;
      // The convergence's monopole deflects nothing.
      if (l > 0) {
        throw Error(name, fmt::format("w is {} at l = {}, but must be positive", window[l], l));
      }
      window[l] = 1;
    }
    return window;
  });
}

}  // namespace spinlens::config
