#include "config/prepare.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include <spinlens/core/pixel_window.hpp>
#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/products.hpp>

#include "config/plausibility.hpp"
#include "formats/names.hpp"
#include "plausibility/planck_comparison.hpp"
#include "sources.hpp"
#include "tables/curves.hpp"

namespace spinlens::config {
namespace {

// The settings have the unlensed spectra.
void require_band_limit(const std::string& name, int last, const Config& c,
                        const Settings& settings) {
  if (last >= c.band_limit()) return;
  throw Error("", fmt::format("{} ends at l = {}, but lmax + lmax_buffer = {} + {} = {}. Compute "
                              "the spectra that far, or {}",
                              name, last, c.lmax, c.lmax_buffer, c.band_limit(),
                              advise_smaller_buffer(c, settings, last)));
}

void check_model(const std::string& name, const SkyModel& model, const Config& c,
                 Prepared& result) {
  for (const std::string& note :
       naming_errors(name, [&] { return check_covariance(model, c.band_limit()); })) {
    result.diagnostics.notes.push_back(fmt::format("{}: {}", name, note));
  }
}

bool needs_phi(const Config& c, const ProductSet& products) {
  if (c.phi_is_given() || c.spectra.lensing_amplitude == 0) return false;
  return ProductUse(products, c.lensing.method).reads_phi;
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
  if (draws_cmb || !c.phi_is_given()) require_band_limit(name, cl.lmax(), c, result.settings);
  check_model(name, model, c, result);

  if (!draws_cmb) return;
  for (const Spectrum spectrum : {kTT, kEE})
    warn_of_early_end(c, cl, spectrum, result.diagnostics.warnings);
  if (compare_with_planck(cl).is_tensor) {
    result.diagnostics.warnings.push_back(
        name + " looks like tensor modes alone, which go in spectra.tensor");
  }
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
    alone.tensor = scaled_spectra(table.cl, c.spectra.tensor_scale);
    for (auto* potential : {&alone.tensor.pp, &alone.tensor.tp, &alone.tensor.ep}) {
      std::fill(potential->begin(), potential->end(), 0.0);
    }
  } else {
    alone.tensor = scaled_spectra(planck2018_tensor_spectra(), c.spectra.r);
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

// Reads the spectrum of a field that is correlated with no other, and returns what is drawn of it:
// from lmin to L. `field` is "curl" or the name of a Modulation.
std::vector<double> load_lone_spectrum(const Config& c, const std::filesystem::path& path,
                                       const std::string& field, Quantity quantity, bool is_drawn,
                                       Prepared& result) {
  Curves curves = power_curve(table_at(c, path, TableKind::power), quantity);
  result.diagnostics.append(curves.diagnostics);
  if (is_drawn) require_band_limit(path.string(), curves.lmax(), c, result.settings);
  SkyModel alone{.lmin = c.spectra.lmin};
  std::vector<double> drawn = curves.values.front();
  for (SkyModel* model : {&alone, &result.settings.model}) {
    (field == "curl" ? model->curl : model->modulations[field]) = drawn;
  }
  check_model(path.string(), alone, c, result);
  drawn.resize(c.band_limit() + 1);
  std::fill_n(drawn.begin(), c.spectra.lmin, 0.0);
  return drawn;
}

// No format can be detected for these spectra, so users are told the rms as a check on the scaling.
void load_curl(const Config& c, Prepared& result) {
  const std::string name = c.spectra.curl.string();
  const std::vector<double> drawn =
      load_lone_spectrum(c, name, "curl", Quantity::number, !c.input.curl_alm, result);
  result.diagnostics.notes.push_back(
      fmt::format("{}: read as the curl potential's raw C_l, which deflects by "
                  "{:.3g} arcmin rms",
                  name, rms_of_spectrum(drawn, true) * 180 * 60 / std::numbers::pi));
  if (const auto slip = potential_slip(drawn, LensField::curl)) {
    result.diagnostics.warnings.push_back(fmt::format("spectra.curl: {} {}", name, *slip));
  }
}

void load_modulation(const Config& c, const std::string& field, const std::filesystem::path& path,
                     Prepared& result) {
  constexpr double kLargestLikely = 0.2;
  const Modulation& modulation = modulation_named(field);
  const bool is_angle = modulation.unit == "rad";
  const Quantity quantity = is_angle ? Quantity::angle : Quantity::number;
  const double rms =
      rms_of_spectrum(load_lone_spectrum(c, path, field, quantity, true, result), false);
  const std::string reading =
      is_angle ? fmt::format("{}: read as the {}'s raw C_l in rad^2, with an rms of {:.3g} degrees",
                             path.string(), field, rms * 180 / std::numbers::pi)
               : fmt::format("{}: read as {}'s raw C_l, with an rms of {:.3g}", path.string(),
                             modulation.quantity, rms);
  if (rms > kLargestLikely) {
    result.diagnostics.warnings.push_back(
        reading + ". That is very large: check its unit, and that it is not l (l + 1) C_l / 2 pi");
  } else {
    result.diagnostics.notes.push_back(reading);
  }
}

void load_tracers(const Config& c, Prepared& result) {
  const Table table = table_at(c, c.spectra.tracers, TableKind::power);
  SkyModel& model = result.settings.model;
  model.tracers = tracers_of(table, model.unlensed.pp, c.band_limit(), result.diagnostics);
  require_band_limit(table.name, table.l.back(), c, result.settings);
  require_band_limit(c.spectra.unlensed.name, model.unlensed.lmax(), c, result.settings);
  // Straight lines overestimate a steep spectrum, which is enough to spoil the covariance.
  const bool is_sparse = !table.interpolation_note().empty();
  const std::vector<double> correlations =
      naming_errors(table.name + (is_sparse ? ", interpolated linearly between its rows" : ""),
                    [&] { return tracer_correlations(model, c.band_limit()); });
  // No format can be detected here, so the correlation is given as a check on the scaling.
  for (std::size_t i = 0; i < model.tracers.size(); ++i) {
    const Tracer& tracer = model.tracers[i];
    result.diagnostics.notes.push_back(
        tracer.with_phi.empty()
            ? fmt::format("{0}: has no column Px{1}, so {1} is not correlated with phi", table.name,
                          tracer.name)
            : fmt::format("{}: read as raw C_l. The correlation of {} with phi reaches {:.3g}",
                          table.name, tracer.name, correlations[i]));
  }
}

std::shared_ptr<const Mask> load_mask(const Config& c, const std::string& key,
                                      const MaskFiles& files, Prepared& result) {
  if (std::ranges::all_of(files.paths, [](const auto& path) { return path.is_absolute(); })) {
    std::string& contents = result.tables[key];
    for (const auto& path : files.paths)
      contents += (contents.empty() ? "" : " and ") + content_of_file(path);
  }
  return read_mask(c, files, result);
}

void load_grid_mask(const Config& c, Prepared& result) {
  const auto mask =
      load_mask(c, "grid.mask", {c.grid.mask, c.make_grid(), c.grid.mask_column}, result);
  if (const auto* sphere = result.settings.grid.as<Healpix>()) {
    result.settings.grid = Healpix{sphere->nside, sphere->ordering, mask};
  } else {
    result.settings.mask = mask;
  }
}

void load_grid(const Config& c, Prepared& result) {
  result.settings.frame = grid_frame(c, result.diagnostics);
  if (!c.grid.mask.empty()) for_key(c, "grid.mask", [&] { load_grid_mask(c, result); });
}

}  // namespace

Spectra scaled_spectra(Spectra cl, double factor) {
  for (const auto member : kSpectrumMembers) {
    for (double& value : cl.*member) value *= factor;
  }
  return cl;
}

double rms_of_spectrum(const std::vector<double>& cl, bool of_gradient) {
  double variance = 0;
  for (int l = 0; l < std::ssize(cl); ++l) {
    variance += (2.0 * l + 1) * (of_gradient ? l * (l + 1.0) : 1) * std::max(cl[l], 0.0);
  }
  return std::sqrt(variance / (4 * std::numbers::pi));
}

void load_source(const Config& config, std::string_view key, const std::filesystem::path& path,
                 Prepared& result, const std::function<void()>& read) {
  if (path.empty()) return;
  for_key(config, key, [&] {
    // A table that is too large to be read is not hashed first.
    const bool is_map = key.ends_with("_map");
    if (std::error_code ignored;
        path.is_absolute() && std::filesystem::is_regular_file(path, ignored) &&
        (is_map || std::filesystem::file_size(path, ignored) <= kMaxTableBytes)) {
      result.tables[config.full_key(key)] = content_of_file(path);
    }
    read();
  });
}

Table table_at(const Config& config, const std::filesystem::path& path, TableKind kind) {
  const GivenArray* array = config.array(path);
  if (array == nullptr) return read_table(path.string(), kind);
  Table table{path.string()};
  if (array->columns.empty()) {
    fill_from_matrix(table, array->real, array->shape, kind);
    return table;
  }
  if (array->real.empty()) throw Error(table.name, "the table has no rows");
  const std::size_t rows = array->real.size() / array->columns.size();
  std::optional<std::size_t> degrees;
  for (std::size_t i = 0; i < array->columns.size(); ++i) {
    if (!degrees && names_degree(array->columns[i])) degrees = i;
    const double* first = &array->real[i * rows];
    table.add_column(array->columns[i], "", {first, first + rows});
  }
  table.take_degrees(degrees);
  return table;
}

Prepared prepare_tables(const Config& config, std::int64_t index) {
  if (config.varies_cosmology()) {
    Config own = config;
    for (SpectraSource* source : {&own.spectra.unlensed, &own.spectra.tensor}) {
      if (source->has_index) *source = {IndexedPath{source->name}.expand(index)};
    }
    return prepare_tables(own, index);
  }
  const auto& spectra = config.spectra;
  Prepared result{{.lmax = config.lmax,
                   .lmax_buffer = config.lmax_buffer,
                   .model = {.lmin = spectra.lmin,
                             .lensing_amplitude = spectra.lensing_amplitude,
                             .correlate_phi = spectra.correlate_phi},
                   .lensing = config.lens_options(),
                   .grid = config.geometry.value_or(config.make_grid()),
                   .seeds = config.seeds(),
                   .reconstruction = config.reconstruction,
                   .filtering = config.filtering}};
  const auto load = [&](const char* key, const std::filesystem::path& path,
                        void (*step)(const Config&, Prepared&)) {
    load_source(config, key, path, result, [&] { step(config, result); });
  };
  load("spectra.unlensed", spectra.unlensed.name, load_unlensed);
  load("spectra.tensor", spectra.tensor.name, load_tensors);
  if (spectra.r != 0) for_key(config, "spectra.r", [&] { load_tensors(config, result); });
  load("spectra.curl", spectra.curl, load_curl);
  for (const auto& table : config.modulations()) {
    load_source(config, "spectra." + table.first, table.second, result,
                [&] { load_modulation(config, table.first, table.second, result); });
  }
  load("spectra.tracers", spectra.tracers, load_tracers);
  load_planes(config, result);
  load_foregrounds(config, index, result);
  return result;
}

Prepared prepare_grid(const Config& config) {
  Prepared result{{.grid = config.geometry.value_or(config.make_grid())}};
  load_grid(config, result);
  return result;
}

Prepared prepare(const Config& config) {
  Diagnostics of_config = config_diagnostics(config);
  Prepared result = prepare_tables(config, config.campaign.first);
  for (const InputFile& file : config.indexed_files()) result.tables.erase(file.key);
  of_config.append(result.diagnostics);
  result.diagnostics = std::move(of_config);
  load_grid(config, result);
  load_instruments(config, result);
  if (!config.filtering_mask.empty()) {
    const std::string key = "reconstruction.mask";
    result.settings.filtering.mask = for_key(config, key, [&] {
      return load_mask(config, key, {config.filtering_mask, result.settings.grid}, result);
    });
  }
  for_key(config, "foregrounds", [&] { check_foregrounds(result.settings); });
  result.diagnostics.append(
      {.warnings = check_products(config, result.settings, config.output.products)});
  return result;
}

void require_lens_spectrum(const Config& config, const SkyModel& model, const ProductSet& products,
                           std::int64_t index) {
  if (!needs_phi(config, products) || last_power(model.unlensed.pp) >= 0) return;
  const SpectraSource& source = config.spectra.unlensed;
  throw Error(config.where("spectra.unlensed"),
              fmt::format("{} has no spectrum of the lensing potential (PP, or phiphi). Give a "
                          "table that has, or input.phi_alm, or set spectra.lensing_amplitude to 0",
                          source.has_index ? IndexedPath{source.name}.expand(index).string()
                                           : source.name));
}

std::vector<std::string> check_products(const Config& config, const Settings& settings,
                                        const ProductSet& products) {
  const Spectra& cl = settings.model.unlensed;
  require_lens_spectrum(config, settings.model, products, config.campaign.first);
  if (!config.effect_key().empty()) {
    for_key(config, config.effect_key(), [&] { check_products_with_effects(products); });
  }
  for_key(config, "spectra.tracers", [&] { check_tracer_products(products, settings.model); });
  const bool solves = config.filtering.data == EstimatorData::observed_map;
  for_key(config, solves ? "reconstruction.data" : "reconstruction.estimator",
          [&] { check_reconstruction_products(products, settings); });
  for_key(config, "reconstruction.lmin_b", [&] { check_template_products(products, settings); });
  std::vector<std::string> warnings = product_warnings(config, settings, products);
  if (needs_phi(config, products)) warn_of_early_end(config, cl, kPP, warnings);
  return warnings;
}

std::vector<double> read_map_window(const Config& config, std::string_view key,
                                    const std::filesystem::path& path, int nside, int lmax,
                                    Diagnostics& diagnostics) {
  const std::string name = path.string();
  if (name.empty()) return std::vector<double>(lmax + 1, 1.0);
  if (name == kHealpixWindow) return healpix_pixel_window(nside, lmax).t;
  return for_key(config, key, [&] {
    Curves curves = window_curve(table_at(config, name, TableKind::window));
    diagnostics.append(curves.diagnostics);
    if (curves.lmax() < lmax) {
      throw Error("", fmt::format("{} ends at l = {}, but the map is used up to l = {}", name,
                                  curves.lmax(), lmax));
    }
    std::vector<double> window = std::move(curves.values.front());
    window.resize(lmax + 1);
    for (int l = 0; l <= lmax; ++l) {
      if (window[l] > 0 && std::isfinite(1 / window[l])) continue;
      // A monopole deflects nothing.
      if (l > 0) {
        throw Error(name, fmt::format("w is {} at l = {}, but must be positive", window[l], l));
      }
      window[l] = 1;
    }
    return window;
  });
}

}  // namespace spinlens::config
