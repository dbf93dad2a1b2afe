#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/rings.hpp>
#include <spinlens/lensing/model_estimator.hpp>

#include "config/load.hpp"
#include "config/plausibility.hpp"
#include "config/prepare.hpp"
#include "sources.hpp"

namespace spinlens::validate {
namespace {

/// A multipole whose power a grid changes by more than this share cannot be judged.
constexpr double kMostAliasing = 0.01;

config::CmbUnit unit_of_maps(const MapsRequest& request, const inputs::SkyLayout& layout) {
  std::optional<config::CmbUnit> stated;
  try {
    stated = config::stated_cmb_unit(layout.unit);
  } catch (const std::invalid_argument& error) {
    throw config::Error(request.pattern, error.what());
  }
  const auto asked = config::find_cmb_unit(request.unit.value_or(""));
  if (request.unit && !asked) {
    throw std::invalid_argument(
        fmt::format("--unit '{}': must be uK, mK, K or dimensionless.", *request.unit));
  }
  if (stated && asked && stated != asked) {
    throw std::invalid_argument(fmt::format("--unit is {}, but {} states the unit {}.",
                                            config::unit_name(*asked), request.pattern,
                                            layout.unit));
  }
  return stated.value_or(asked.value_or(config::CmbUnit::microkelvin));
}

/// How far a grid's analysis is accurate, for a field whose power falls steeply.
int comfortable_lmax(const inputs::SkyLayout& layout) {
  const Healpix* sphere = layout.grid ? layout.grid->as<Healpix>() : nullptr;
  return sphere != nullptr ? 2 * sphere->nside : layout.lmax;
}

/// The config of the overrides. Where they leave a band limit open, it notes what is assumed.
config::Config assumed_config(const MapsRequest& request, std::vector<std::string> overrides,
                              const inputs::SkyLayout& layout, bool has_theory_file,
                              std::vector<std::string>& notes) {
  const int lmax = std::max(layout.grid ? comfortable_lmax(layout) / 2 : layout.lmax, 2);
  const std::string defaults = fmt::format("{{lmax: {}, campaign.first: {}, campaign.count: {}}}",
                                           lmax, request.first, request.count);
  const auto load = [&] {
    return config::load_text({.yaml = defaults, .name = "--maps", .cite_lines = false}, overrides)
        .runs.front();
  };
  config::Config config = load();
  if (!config.origins.at("lmax").starts_with("--set")) {
    notes.push_back(
        fmt::format("The spectra are compared up to l = {}. --set lmax=N changes that.", lmax));
  }
  if (config.origins.contains("lmax_buffer")) return config;
  if (has_theory_file && config.spectra.unlensed.name == config::kBuiltInSpectra) {
    // So far above lmax, the correction for the band limit leaves the file as it is.
    const int buffer = std::min(5000, planck2018_spectra().lmax() - config.lmax);
    overrides.push_back(fmt::format("lmax_buffer={}", std::max(buffer, 0)));
    config = load();
  }
  notes.push_back(
      fmt::format("The unlensed skies are taken to reach l = {}. If they do not, say so with --set "
                  "lmax_buffer=N, since the lensed BB depends on it.",
                  config.band_limit()));
  return config;
}

/// The files of the CMB, or those of phi.
struct SkyFiles {
  SkyFiles(const std::string& option, const std::string& text, const MapsRequest& request,
           inputs::SkyContent held)
      : pattern{text}, content(held) {
    const auto refuse = [&](std::string_view cause) {
      throw std::invalid_argument(fmt::format("--{} '{}': {}.", option, text, cause));
    };
    try {
      static_cast<void>(pattern.expand(0));
    } catch (const config::Error& error) {
      refuse(error.what());
    }
    if (request.count > 1 && !pattern.has_index()) {
      refuse("it needs {index}, for a file of each sky");
    }
    for (std::int64_t index = request.first; index < request.first + request.count; ++index) {
      if (std::error_code unknown; !std::filesystem::exists(pattern.expand(index), unknown)) {
        refuse(fmt::format("{} does not exist", pattern.expand(index).string()));
      }
    }
    layout = inputs::read_sky_layout(pattern.expand(request.first), content);
    if (layout.lmax < 2) refuse(fmt::format("{} have no multipole to compare", layout.description));
  }

  [[nodiscard]] std::vector<Alm> read(std::int64_t index, const Execution& execution) const {
    return inputs::read_sky(pattern.expand(index), content, layout, lmax, execution);
  }

  config::IndexedPath pattern;
  inputs::SkyContent content;
  inputs::SkyLayout layout;
  /// Where their analysis ends.
  int lmax = 0;
};

/// Leaves out of a lensed spectrum what the grid aliases too much, and allows for the rest.
/// Returns the last multipole that is left.
int fit_to_grid(Hypothesis& hypothesis, const std::vector<Column>& aliasing) {
  const SpectrumInfo& info = spectrum_info(hypothesis.spectrum);
  const Column& first = aliasing.at(static_cast<std::size_t>(info.first));
  const Column& second = aliasing.at(static_cast<std::size_t>(info.second));
  hypothesis.aliasing.resize(hypothesis.scale.size());
  int l = 0;
  for (; l < std::ssize(first); ++l) {
    const double share = std::max(first[l], second[l]);
    if (!(share <= kMostAliasing)) break;
    hypothesis.aliasing[l] = 2 * share;  // It was measured on one sky.
  }
  std::fill(hypothesis.scale.begin() + l, hypothesis.scale.end(), 0.0);
  return l - 1;
}

/// Limits the plan to what the files hold, and adds to `beyond_grid` what their grid is too coarse
/// for. Returns the last multipole that an estimator may use.
int fit_to_files(const SkyFiles& cmb, int phi_lmax, const Settings& settings, ComparisonPlan& plan,
                 std::vector<std::string>& beyond_grid, const Execution& execution) {
  const auto aliasing = grid_aliasing(settings, cmb.layout, cmb.lmax, execution);
  std::vector<Spectrum> unpolarized;
  int last_judged = cmb.lmax;
  double allowance = 0;
  for (Hypothesis& h : plan.hypotheses) {
    h.tolerance = kFileTolerance;
    if (!h.lensed) {
      std::fill(h.scale.begin() + phi_lmax + 1, h.scale.end(), 0.0);
    } else if (cmb.layout.fields == 1 && h.spectrum != Spectrum::tt) {
      unpolarized.push_back(h.spectrum);
      h.scale.clear();
    } else {
      const int last = fit_to_grid(h, aliasing);
      allowance = std::max(allowance, std::ranges::max(h.aliasing));
      if (h.is_power() && last < settings.lmax) {
        beyond_grid.push_back(h.name() +
                              (has_power(h.scale) ? fmt::format(" above l = {}", last) : ""));
      }
      // What aliases into B is noise to an estimator, but what happens to T and E may bias it.
      if (h.spectrum <= Spectrum::ee) last_judged = std::min(last_judged, last);
    }
  }
  std::erase_if(plan.hypotheses, [](const Hypothesis& h) { return !has_power(h.scale); });
  plan.omit(unpolarized, "the files hold T alone", true);
  if (!beyond_grid.empty()) {
    plan.notes.push_back(
        fmt::format("The grid is too coarse for a sky that reaches l = {}. Multipoles that it does "
                    "not resolve, or whose power it changes by over {:g}%, are left out. A finer "
                    "grid, or a_lm, would do.",
                    settings.band_limit(), 100 * kMostAliasing));
  }
  if (allowance > 0.05 * kFileTolerance) {
    plan.notes.push_back(
        fmt::format("The grid's aliasing adds up to {:.2g}% to the tolerance.", 100 * allowance));
  }
  return last_judged;
}

/// Fits the reconstruction in `settings` to the files. Returns false if the grid is too coarse.
bool plan_phi(const config::Config& config, Settings& settings, int last_judged, int phi_lmax,
              ComparisonPlan& plan, const Execution& execution) {
  Reconstruction& options = settings.reconstruction;
  const int lmax = std::min(options.lmax.value_or(config.lmax), last_judged);
  if (lmax < std::max(options.lmin, 2)) {
    plan.omit({Spectrum::phi_estimate}, "the grid is too coarse");
    return false;
  }
  options.lmax = lmax;
  options.lmax_phi = std::min(options.last_estimate(lmax), phi_lmax);
  check_reconstruction(settings);
  plan_reconstruction(config, settings, plan, execution);
  // The files hold no curl to compare with.
  std::erase_if(plan.hypotheses,
                [](const Hypothesis& h) { return h.spectrum == Spectrum::curl_estimate; });
  return true;
}

/// lensed_cl, and with the potentials also phi_cl and phi_estimate_cl. What is odd about the first
/// sky goes to the result's notes.
Realization measure_sky(std::int64_t index, const SkyFiles& cmb, config::CmbUnit unit,
                        const std::optional<SkyFiles>& phi,
                        std::optional<ModelEstimator>& estimator, CampaignResult& result,
                        const Execution& execution) {
  const bool is_first = result.status.finished.empty();
  Realization spectra;
  const auto rows_of = [&](Product product) {
    Array& cl = spectra[product] = blank_spectra(product, result.theory_config.lmax);
    return View2<double>(cl.real, std::ssize(product_info(product).fields));
  };
  std::vector<Alm> fields = cmb.read(index, execution);
  for (Alm& field : fields) {
    for (Complex& value : field.values()) value *= config::microkelvin_per(unit);
  }
  fields.resize(3);
  const Teb<AlmView> teb{fields[0], fields[1], fields[2]};
  if (is_first && config::cmb_unit_slip(teb, cmb.lmax, unit)) {
    result.notes.push_back(
        fmt::format("{} does not look like a CMB in {}. --unit gives the files' unit.",
                    cmb.pattern.expand(index).string(), config::unit_name(unit)));
  }
  teb_spectra(teb, rows_of(Product::lensed_cl), execution);
  if (!phi) return spectra;

  Alm alm = std::move(phi->read(index, execution)[0]);
  if (phi->layout.frame && cmb.layout.frame) {
    rotate_alm(std::array{AlmRef(alm)}, *phi->layout.frame, *cmb.layout.frame, 1e-9, execution);
  }
  if (is_first) {
    if (const auto slip = config::potential_slip(alm, phi->lmax, config::LensField::potential)) {
      result.notes.push_back(fmt::format("{} {}", phi->pattern.expand(index).string(), *slip));
    }
  }
  cross_spectrum(alm, alm, rows_of(Product::phi_cl)[0], execution);
  if (estimator) {
    estimate_spectra(estimator->estimate(teb, {}, execution), {.phi = alm},
                     rows_of(Product::phi_estimate_cl), execution);
  }
  return spectra;
}

}  // namespace

void measure_maps(const MapsRequest& maps, CampaignResult& result, const Request& request,
                  const std::optional<TheoryFile>& file, const Execution& execution) {
  SkyFiles cmb("maps", maps.pattern, maps, inputs::SkyContent::cmb);
  const config::CmbUnit unit = unit_of_maps(maps, cmb.layout);
  std::vector<std::string> assumptions{fmt::format(
      "The files hold {}, which are read in {}.", cmb.layout.description, config::unit_name(unit))};
  const config::Config& config = result.theory_config =
      assumed_config(maps, request.overrides, cmb.layout, file.has_value(), assumptions);
  result.campaign = {.directory = maps.pattern, .config = config};
  Settings settings = config::prepare(config).settings;
  // Other programs' maps are of the lensed full sky.
  settings.filtering.data = EstimatorData::lensed_alm;
  settings.filtering.method = EstimatorMethod::quadratic;
  cmb.lmax = std::min(config.lmax, cmb.layout.lmax);
  if (!cmb.layout.grid && cmb.lmax < config.lmax) {
    throw config::Error(
        config.where("lmax"),
        fmt::format("the files hold {}. Lower lmax, and raise lmax_buffer by as much",
                    cmb.layout.description));
  }
  ProductSet measured{Product::lensed_cl};
  std::optional<SkyFiles> phi;
  if (maps.phi) {
    phi.emplace("phi", *maps.phi, maps, inputs::SkyContent::potential);
    phi->lmax = std::min(config.lmax, comfortable_lmax(phi->layout));
    measured.insert(Product::phi_cl);
  }
  result.buffer_cost = buffer_cost(settings, execution);

  ComparisonPlan plan = plan_comparisons(config, settings, measured, file, execution);
  plan.notes.insert(plan.notes.end(), assumptions.begin(), assumptions.end());
  plan.notes.insert(plan.notes.end(), cmb.layout.notes.begin(), cmb.layout.notes.end());
  const int last_judged =
      fit_to_files(cmb, phi ? phi->lmax : 0, settings, plan, result.beyond_grid, execution);
  if (cmb.layout.fields == 1) settings.reconstruction.estimator = Estimator::tt;
  std::optional<ModelEstimator> estimator;
  if (phi && plan_phi(config, settings, last_judged, phi->lmax, plan, execution)) {
    estimator.emplace(settings);
  }
  result.start(std::move(plan));

  for (std::int64_t index = maps.first; index < maps.first + maps.count; ++index) {
    result.add(index, measure_sky(index, cmb, unit, phi, estimator, result, execution));
  }
}

}  // namespace spinlens::validate
