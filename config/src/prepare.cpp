#include "config/prepare.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "config/plausibility.hpp"
#include "lensing/draws/covariance.hpp"
#include "lensing/estimators/reconstructor.hpp"
#include "lensing/instrument/instrument.hpp"
#include "lensing/simulator/product_table.hpp"
#include "plausibility/planck_comparison.hpp"
#include "sources.hpp"
#include "tables/curves.hpp"
#include "tables/names.hpp"
#include "warnings.hpp"

namespace spinlens::config {
namespace {

// From the file or the array that a key's path stands for.
Table table_at(const Config& config, const std::filesystem::path& path, TableKind kind) {
  const Array* array = config.array(path);
  if (array == nullptr) return read_table(path.string(), kind);
  Table table{path.string()};
  fill_from_matrix(table, array->real, array->shape, kind);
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
      result.diagnostics.notes.push_back(fmt::format("{}: {}", name, note));
    }
  } catch (const std::invalid_argument& error) {
    throw Error(name, error.what());
  }
}

bool needs_phi(const Config& c, const ProductSet& products) {
  if (c.phi_is_given() || c.spectra.lensing_amplitude == 0) return false;
  return needs_of(products).reads(kSkyPhi, c.lensing.method);
}

void require_phi(const Config& c, const Spectra& cl, const ProductSet& products) {
  if (!needs_phi(c, products) || last_power(cl.pp) >= 0) return;
  throw Error(c.where("spectra.unlensed"),
              fmt::format("{} has no spectrum of the lensing potential (PP, or phiphi). Give a "
                          "table that has, or input.phi_alm, or set spectra.lensing_amplitude to 0",
                          c.spectra.unlensed.name));
}

void warn_of_early_end(const Config& c, const Spectra& cl, Spectrum spectrum,
                       std::vector<std::string>& warnings) {
  const int last = last_power(cl.*kSpectrumMembers[spectrum]);
  if (last >= c.band_limit()) return;
  warnings.push_back(fmt::format(
      "{}: {} is zero {}, though L = {}", c.spectra.unlensed.name, kSpectrumNames[spectrum],
      last < 0 ? "or absent" : fmt::format("beyond l = {}", last), c.band_limit()));
}

void load_unlensed(const Config& c, Prepared& result) {
  const std::string& name = c.spectra.unlensed.name;
  SpectraTable table = read_source(c.spectra.unlensed, c.spectra.format);
  result.diagnostics.append(table.diagnostics);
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
  if (draws_cmb || !c.phi_is_given()) require_band_limit(name, cl.lmax(), c);
  check_model(name, model, c, result);

  if (!draws_cmb) return;
  for (const Spectrum spectrum : {kTT, kEE})
    warn_of_early_end(c, cl, spectrum, result.diagnostics.warnings);
  if (compare_with_planck(cl).is_tensor) {
    result.diagnostics.warnings.push_back(
        name + " looks like tensor modes alone, which go in spectra.tensor");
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
    result.diagnostics.append(table.diagnostics);
    if (const PlanckComparison comparison = compare_with_planck(table.cl);
        comparison.cmb && !comparison.is_tensor) {
      result.diagnostics.warnings.push_back(
          name +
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
    result.diagnostics.notes.push_back(
        fmt::format("{} ends at l = {}, and is padded with zeros to L = {}", name,
                    alone.tensor.lmax(), c.band_limit()));
  }
  check_model(name, alone, c, result);
  if (last_power(result.settings.model.unlensed.bb) >= 0 && !c.input.cmb_alm) {
    result.diagnostics.warnings.push_back(
        fmt::format("{} has B-modes of its own, and the tensor modes are added "
                    "to them",
                    c.spectra.unlensed.name));
  }
  result.settings.model.tensor = std::move(alone.tensor);
}

void load_curl(const Config& c, Prepared& result) {
  const std::string name = c.spectra.curl.string();
  Curves curves = power_curve(table_at(c, name, TableKind::power));
  result.diagnostics.append(curves.diagnostics);
  if (!c.input.curl_alm) require_band_limit(name, curves.lmax(), c);
  SkyModel alone{.curl = std::move(curves.values.front()), .lmin = c.spectra.lmin};
  check_model(name, alone, c, result);

  // No format can be detected here, so the deflection is given as a check on the scaling.
  double variance = 0;
  for (int l = c.spectra.lmin; l <= c.band_limit() && l < std::ssize(alone.curl); ++l) {
    variance += (2.0 * l + 1) * l * (l + 1) * std::max(alone.curl[l], 0.0) / (4 * std::numbers::pi);
  }
  result.diagnostics.notes.push_back(
      fmt::format("{}: read as the curl potential's raw C_l, which deflects by "
                  "{:.3g} arcmin rms",
                  name, std::sqrt(variance) * 180 * 60 / std::numbers::pi));
  std::vector<double> drawn = alone.curl;
  drawn.resize(c.band_limit() + 1);
  std::fill_n(drawn.begin(), c.spectra.lmin, 0.0);
  if (const auto slip = potential_slip(drawn, LensField::curl)) {
    result.diagnostics.warnings.push_back(fmt::format("spectra.curl: {} {}", name, *slip));
  }
  result.settings.model.curl = std::move(alone.curl);
}

// The spectrum of the rotation or of the screening. `member` says which.
void load_modulation(const Config& c, const std::filesystem::path& path,
                     std::vector<double> SkyModel::*member, Prepared& result) {
  const std::string name = path.string();
  Curves curves = power_curve(table_at(c, path, TableKind::power));
  result.diagnostics.append(curves.diagnostics);
  require_band_limit(name, curves.lmax(), c);
  SkyModel alone{.lmin = c.spectra.lmin};
  const std::vector<double>& cl = alone.*member = std::move(curves.values.front());
  check_model(name, alone, c, result);

  // No format can be detected here, so the rms is given as a check on the scaling.
  double variance = 0;
  for (int l = c.spectra.lmin; l <= c.band_limit(); ++l) {
    variance += (2.0 * l + 1) * std::max(cl[l], 0.0) / (4 * std::numbers::pi);
  }
  const double rms = std::sqrt(variance);
  const std::string reading =
      member == &SkyModel::rotation
          ? fmt::format(
                "{}: read as the rotation's raw C_l in rad^2, with an rms of {:.3g} degrees", name,
                rms * 180 / std::numbers::pi)
          : fmt::format("{}: read as the optical depth's raw C_l, with an rms of {:.3g}", name,
                        rms);
  constexpr double kLargestLikely = 0.2;
  if (rms > kLargestLikely) {
    result.diagnostics.warnings.push_back(
        reading + ". That is very large: check its unit, and that it is not l (l + 1) C_l / 2 pi");
  } else {
    result.diagnostics.notes.push_back(reading);
  }
  result.settings.model.*member = cl;
}

void load_rotation(const Config& c, Prepared& result) {
  load_modulation(c, c.spectra.rotation, &SkyModel::rotation, result);
}

void load_screening(const Config& c, Prepared& result) {
  load_modulation(c, c.spectra.screening, &SkyModel::screening, result);
}

// One of the instrument's tables, for temperature and perhaps for polarization.
Curves instrument_curves(const Config& c, const std::filesystem::path& path, TableKind kind,
                         Prepared& result) {
  const Table table = table_at(c, path, kind);
  Curves curves = kind == TableKind::window ? beam_curves(table) : noise_curves(table);
  if (curves.lmax() < c.lmax) {
    throw Error(
        "", fmt::format("{} ends at l = {}, but lmax = {}", path.string(), curves.lmax(), c.lmax));
  }
  result.diagnostics.append(curves.diagnostics);
  return curves;
}

void load_beam(const Config& c, Prepared& result) {
  const Curves curves = instrument_curves(c, c.instrument.beam, TableKind::window, result);
  result.settings.instrument.beam_t = curves.values.front();
  result.settings.instrument.beam_p = curves.values.back();
}

void load_pixel_window(const Config& c, Prepared& result) {
  const Curves curves = instrument_curves(c, c.instrument.pixel_window, TableKind::window, result);
  result.settings.instrument.pixel_window_t = curves.values.front();
  result.settings.instrument.pixel_window_p = curves.values.back();
}

void load_noise_spectrum(const Config& c, Prepared& result) {
  const Curves curves = instrument_curves(c, c.instrument.noise_spectrum, TableKind::power, result);
  Instrument& instrument = result.settings.instrument;
  instrument.noise_t = curves.values.front();
  if (curves.values.size() > 1) instrument.noise_p = curves.values.back();
  const std::string name = c.instrument.noise_spectrum.string();
  try {
    check_instrument(instrument, c.lmax, result.settings.grid);
  } catch (const std::invalid_argument& error) {
    throw Error(name, error.what());
  }
  // No unit can be detected here, so the level is given as a check on it.
  const double lowest = *std::min_element(instrument.noise_t.begin() + c.lmax / 2 + 1,
                                          instrument.noise_t.begin() + c.lmax + 1);
  result.diagnostics.notes.push_back(
      fmt::format("{}: read as N_l in uK^2 sr, which falls to {:.3g} uK arcmin in temperature",
                  name, std::sqrt(lowest) * 180 * 60 / std::numbers::pi));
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
       .lensing = config.lens_options(),
       .grid = config.make_grid(),
       .instrument = {.beam_fwhm_arcmin = instrument.beam_fwhm_arcmin,
                      .noise_uk_arcmin = instrument.noise_uk_arcmin,
                      .polarization_noise_uk_arcmin = instrument.polarization_noise_uk_arcmin,
                      .knee = instrument.knee,
                      .polarization_knee = instrument.polarization_knee},
       .seeds = config.seeds(),
       .reconstruction = config.reconstruction}};
  result.diagnostics.warnings = config_warnings(config);
  const auto load = [&](const char* key, const std::filesystem::path& path,
                        void (*step)(const Config&, Prepared&)) {
    for_key(config, key, [&] {
      if (std::error_code ignored; path.is_absolute() &&
                                   std::filesystem::is_regular_file(path, ignored) &&
                                   std::filesystem::file_size(path, ignored) <= kMaxSpectrumBytes) {
        result.tables[key] = content_of_file(path);
      }
      step(config, result);
    });
  };
  load("spectra.unlensed", spectra.unlensed.name, load_unlensed);
  if (spectra.tensor) load("spectra.tensor", spectra.tensor.name, load_tensors);
  if (spectra.r != 0) load("spectra.r", {}, load_tensors);
  const auto load_table = [&](const char* key, const std::filesystem::path& path,
                              void (*step)(const Config&, Prepared&)) {
    if (!path.empty()) load(key, path, step);
  };
  load_table("spectra.curl", spectra.curl, load_curl);
  load_table("spectra.rotation", spectra.rotation, load_rotation);
  load_table("spectra.screening", spectra.screening, load_screening);
  load_table("instrument.beam", instrument.beam, load_beam);
  load_table("instrument.pixel_window", instrument.pixel_window, load_pixel_window);
  load_table("instrument.noise_spectrum", instrument.noise_spectrum, load_noise_spectrum);
  result.diagnostics.append(
      {.warnings = check_products(config, result.settings, config.output.products)});
  return result;
}

std::vector<std::string> check_products(const Config& config, const Settings& settings,
                                        const ProductSet& products) {
  const Spectra& cl = settings.model.unlensed;
  require_phi(config, cl, products);
  if (products.contains(Product::lensed_gradient_map) && !config.effect_key().empty()) {
    throw Error(config.where(config.effect_key()),
                "lensed_gradient_map is not defined for a sky that is rotated, screened or "
                "boosted. Leave out one or the other");
  }
  try {
    if (needs_of(products).estimates) check_reconstruction(settings);
  } catch (const std::invalid_argument& error) {
    throw Error(config.where("reconstruction.estimator"), error.what());
  }
  std::vector<std::string> warnings = product_warnings(config, settings, products);
  if (needs_phi(config, products)) warn_of_early_end(config, cl, kPP, warnings);
  return warnings;
}

std::vector<double> read_kappa_window(const Config& config, int lmax, Diagnostics& diagnostics) {
  const std::string name = config.input.kappa_window.string();
  if (name.empty()) return std::vector<double>(lmax + 1, 1.0);
  return for_key(config, "input.kappa_window", [&] {
    Curves curves = window_curve(table_at(config, name, TableKind::window));
    diagnostics.append(curves.diagnostics);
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
