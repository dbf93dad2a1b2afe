#include "foreign_skies.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/rings.hpp>

#include "config/load.hpp"
#include "config/plausibility.hpp"
#include "config/prepare.hpp"
#include "spectrum_columns.hpp"
#include "stored_spectra.hpp"

namespace spinlens::validate {
namespace {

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

}  // namespace

ForeignSkies::Files::Files(const std::string& option, const std::string& text,
                           const MapsRequest& request, inputs::SkyContent content)
    : pattern{text} {
  const auto refuse = [&](std::string_view cause) {
    throw std::invalid_argument(fmt::format("--{} '{}': {}.", option, text, cause));
  };
  try {
    static_cast<void>(pattern.expand(0));
  } catch (const config::Error& error) {
    refuse(error.what());
  }
  if (request.count > 1 && !pattern.has_index()) refuse("it needs {index}, for a file of each sky");
  for (std::int64_t index = request.first; index < request.first + request.count; ++index) {
    if (std::error_code unknown; !std::filesystem::exists(pattern.expand(index), unknown)) {
      refuse(fmt::format("{} does not exist", pattern.expand(index).string()));
    }
  }
  layout = inputs::read_sky_layout(pattern.expand(request.first), content);
  if (layout.lmax < 2) refuse(fmt::format("{} have no multipole to compare", layout.description));
}

ForeignSkies::ForeignSkies(const MapsRequest& request, std::vector<std::string> overrides,
                           bool has_theory_file)
    : first_(request.first),
      cmb_("maps", request.pattern, request, inputs::SkyContent::cmb),
      unit_(unit_of_maps(request, cmb_.layout)),
      config_(assumed_config(request, std::move(overrides), cmb_.layout, has_theory_file,
                             assumptions_)),
      settings_(config::prepare(config_).settings),
      cmb_lmax_(std::min(config_.lmax, cmb_.layout.lmax)) {
  if (!cmb_.layout.grid && cmb_lmax_ < config_.lmax) {
    throw config::Error(
        config_.where("lmax"),
        fmt::format("the files hold {}. Lower lmax, and raise lmax_buffer by as much",
                    cmb_.layout.description));
  }
  if (!request.phi) return;
  phi_.emplace("phi", *request.phi, request, inputs::SkyContent::potential);
  phi_lmax_ = std::min(config_.lmax, comfortable_lmax(phi_->layout));
}

int ForeignSkies::fit_to_grid(Hypothesis& hypothesis,
                              const std::array<std::vector<double>, 3>& aliasing) const {
  const SpectrumInfo& info = spectrum_info(hypothesis.spectrum);
  const Column& first = aliasing.at(static_cast<std::size_t>(info.first));
  const Column& second = aliasing.at(static_cast<std::size_t>(info.second));
  hypothesis.aliasing.resize(hypothesis.scale.size());
  int l = 0;
  for (; l <= cmb_lmax_; ++l) {
    const double share = std::max(first[l], second[l]);
    if (!(share <= kMostAliasing)) break;
    hypothesis.aliasing[l] = 2 * share;  // It was measured on one sky.
  }
  std::fill(hypothesis.scale.begin() + l, hypothesis.scale.end(), 0.0);
  return l - 1;
}

ComparisonPlan ForeignSkies::plan(const std::optional<TheoryFile>& file,
                                  std::vector<std::string>& beyond_grid,
                                  const Execution& execution) {
  ComparisonPlan plan = plan_comparisons(config_, settings_, file, execution,
                                         {.unlensed = false, .phi = phi_.has_value()});
  plan.notes.push_back(fmt::format("The files hold {}, which are read in {}.",
                                   cmb_.layout.description, config::unit_name(unit_)));
  plan.notes.insert(plan.notes.end(), assumptions_.begin(), assumptions_.end());
  plan.notes.insert(plan.notes.end(), cmb_.layout.notes.begin(), cmb_.layout.notes.end());

  const auto aliasing = grid_aliasing(settings_, cmb_.layout, cmb_lmax_, execution);
  Omission unpolarized{.reason = "the files hold T alone"};
  int last_judged = cmb_lmax_;
  double allowance = 0;
  for (Hypothesis& h : plan.hypotheses) {
    h.tolerance = kFileTolerance;
    if (!h.lensed) {
      std::fill(h.scale.begin() + phi_lmax_ + 1, h.scale.end(), 0.0);
    } else if (cmb_.layout.fields == 1 && h.spectrum != Spectrum::tt) {
      unpolarized.spectra.push_back(h.name());
      h.scale.clear();
    } else {
      const int last = fit_to_grid(h, aliasing);
      allowance = std::max(allowance, std::ranges::max(h.aliasing));
      if (h.is_power() && last < config_.lmax) {
        beyond_grid.push_back(h.name() +
                              (has_power(h.scale) ? fmt::format(" above l = {}", last) : ""));
      }
      // What aliases into B is noise to an estimator, but what happens to T and E may bias it.
      if (h.spectrum <= Spectrum::ee) last_judged = std::min(last_judged, last);
    }
  }
  std::erase_if(plan.hypotheses, [](const Hypothesis& h) { return !has_power(h.scale); });
  if (!unpolarized.spectra.empty()) plan.omissions.push_back(std::move(unpolarized));
  if (!beyond_grid.empty()) {
    plan.notes.push_back(
        fmt::format("The grid is too coarse for a sky that reaches l = {}. Multipoles that it does "
                    "not resolve, or whose power it changes by over {:g}%, are left out. A finer "
                    "grid, or a_lm, would do.",
                    config_.band_limit(), 100 * kMostAliasing));
  }
  if (allowance > 0.05 * kFileTolerance) {
    plan.notes.push_back(
        fmt::format("The grid's aliasing adds up to {:.2g}% to the tolerance.", 100 * allowance));
  }
  if (phi_) plan_phi(last_judged, plan, execution);
  return plan;
}

void ForeignSkies::plan_phi(int last_judged, ComparisonPlan& plan, const Execution& execution) {
  Reconstruction& options = settings_.reconstruction;
  if (cmb_.layout.fields == 1) options.estimator = Estimator::tt;
  const int lmax = std::min(options.lmax.value_or(config_.lmax), last_judged);
  if (lmax < std::max(options.lmin, 2)) {
    plan.omissions.push_back(
        {{Hypothesis{Spectrum::phi_estimate}.name()}, "the grid is too coarse"});
    return;
  }
  options.lmax = lmax;
  options.lmax_phi = std::min(options.last_estimate(lmax), phi_lmax_);
  check_reconstruction(settings_);
  estimator_.emplace(settings_);
  // The files hold no curl to compare with.
  plan_reconstruction(config_, settings_, plan, execution);
  std::erase_if(plan.hypotheses,
                [](const Hypothesis& h) { return h.spectrum == Spectrum::curl_estimate; });
}

Realization ForeignSkies::read(std::int64_t index, std::vector<std::string>& notes,
                               const Execution& execution) {
  const std::filesystem::path path = cmb_.pattern.expand(index);
  std::vector<Alm> fields =
      inputs::read_sky(path, inputs::SkyContent::cmb, cmb_.layout, cmb_lmax_, execution);
  for (Alm& field : fields) {
    for (Complex& value : field.values()) value *= config::microkelvin_per(unit_);
  }
  fields.resize(3);
  const Teb<AlmView> teb{fields[0], fields[1], fields[2]};
  if (index == first_ && config::cmb_unit_slip(teb, cmb_lmax_, unit_)) {
    notes.push_back(fmt::format("{} does not look like a CMB in {}. --unit gives the files' unit.",
                                path.string(), config::unit_name(unit_)));
  }
  Realization spectra;
  Array& lensed = spectra[Product::lensed_cl] = blank_spectra(Product::lensed_cl, config_.lmax);
  teb_spectra(teb, {lensed.real, lensed.shape.front()}, execution);
  if (!phi_) return spectra;

  const std::filesystem::path phi_path = phi_->pattern.expand(index);
  Alm phi = std::move(inputs::read_sky(phi_path, inputs::SkyContent::potential, phi_->layout,
                                       phi_lmax_, execution)[0]);
  if (phi_->layout.frame && cmb_.layout.frame) {
    rotate_alm(std::array{AlmRef(phi)}, *phi_->layout.frame, *cmb_.layout.frame, 1e-9, execution);
  }
  if (index == first_) {
    if (const auto slip = config::potential_slip(phi, phi_lmax_, config::LensField::potential)) {
      notes.push_back(fmt::format("{} {}", phi_path.string(), *slip));
    }
  }
  Array& power = spectra[Product::phi_cl] = blank_spectra(Product::phi_cl, config_.lmax);
  cross_spectrum(phi, phi, power.real, execution);
  if (!estimator_) return spectra;

  Array& estimates = spectra[Product::phi_estimate_cl] =
      blank_spectra(Product::phi_estimate_cl, config_.lmax);
  estimate_spectra(estimator_->estimate(teb, {}, execution), {.phi = phi},
                   {estimates.real, estimates.shape.front()}, execution);
  return spectra;
}

}  // namespace spinlens::validate
