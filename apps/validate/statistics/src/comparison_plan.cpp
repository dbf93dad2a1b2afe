#include "validate/comparison_plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/model_estimator.hpp>

#include "cosmic_variance.hpp"
#include "observed/footprint.hpp"

namespace spinlens::validate {
namespace {

constexpr std::string_view kOwnCosmologies =
    "each realization has its own cosmology, so they have no common theory";

/// The length of the runs of indices that share neither their CMB nor their phi with other runs.
std::int64_t common_group(const config::Config& config) {
  const std::int64_t cmb = config.campaign.share_cmb;
  const std::int64_t phi = config.campaign.share_phi;
  const bool fits = cmb <= config::kMaxCount && phi <= config::kMaxCount;
  return fits ? std::lcm(cmb, phi) : kShareAll;  // The multiple of kShareAll is kShareAll.
}

/// The same where a phi that all share does not count.
std::int64_t lensed_group(const config::Config& config) {
  return config.campaign.share_phi == kShareAll ? config.campaign.share_cmb : common_group(config);
}

bool is_fixed(const config::IndexedPath& path) { return path && !path.has_index(); }

bool shares_one_phi(const config::Config& config) {
  const auto& input = config.input;
  return config.campaign.share_phi == kShareAll || is_fixed(input.phi_alm) ||
         is_fixed(input.kappa_alm) || is_fixed(input.kappa_map) ||
         std::ranges::any_of(config.planes.shells, is_fixed, &config::GivenShell::file);
}

/// The fewest modes that may make the lensed power, if a field other than the drawn phi adds to it.
std::optional<double> modes_of_other_fields(const config::Config& config) {
  if (!config.modulations().empty()) return 1;
  const bool has_curl = config.input.curl_alm || !config.spectra.curl.empty();
  return has_curl || config.phi_is_given() ? std::optional(5.0) : std::nullopt;
}

/// The share of the realizations that keep the correlation of the CMB with phi.
double correlated_share(const config::Config& config) {
  const Seeds seeds = config.seeds();
  if (seeds.cmb != seeds.phi || config.input.cmb_alm || config.phi_is_given()) return 0;
  std::int64_t count = 0;
  for (std::int64_t i = 0; i < config.campaign.count; ++i) {
    const std::int64_t index = config.campaign.first + i;
    if (seeds.cmb_sky(index) == seeds.phi_sky(index)) ++count;
  }
  return static_cast<double>(count) / static_cast<double>(config.campaign.count);
}

/// As where the sky has only a quadrupole, whose lensing makes no B at all.
bool bb_is_rounding(const Spectra& cl) {
  return std::ranges::equal(cl.bb, cl.ee, [](double bb, double ee) { return bb <= 1e-12 * ee; });
}

/// Says how a uniform rotation and a boost are treated, and returns the built-in tolerance.
double allow_for_effects(const config::Config& config, ComparisonPlan& plan) {
  if (config.birefringence_degrees != 0) {
    plan.notes.push_back(fmt::format(
        "The lensed spectra are those of the polarization rotated back by {:g} degrees, so EB "
        "and TB test birefringence_degrees.",
        config.birefringence_degrees));
  }
  if (!has_negligible_boost(config)) return kBuiltInTolerance;
  plan.notes.push_back(fmt::format(
      "The boost hardly changes the spectra of the full sky, so it is not tested. The tolerance "
      "of the lensed spectra is at least {:g}%, to allow for it.",
      100 * kBoostedTolerance));
  return kBoostedTolerance;
}

void add_hypotheses(const std::vector<Spectrum>& spectra, const Spectra& theory, Hypothesis h,
                    const Settings& settings, ComparisonPlan& plan) {
  const Spectra unlensed = drawn_spectra(settings.model, settings.lmax);
  std::vector<Spectrum> powerless;
  for (const Spectrum spectrum : spectra) {
    h.spectrum = spectrum;
    h.theory = column_of(theory, spectrum);
    h.unlensed = column_of(unlensed, spectrum);
    h.scale = scale_of(theory, spectrum);
    std::fill_n(h.scale.begin(), std::clamp(settings.model.lmin, 2, theory.lmax() + 1), 0.0);
    const bool is_gaussian = !h.lensed && h.is_power() && has_power(h.theory);
    h.errors = is_gaussian ? Errors::chi_squared : Errors::scatter;
    if (has_power(h.scale)) {
      plan.hypotheses.push_back(h);
    } else {
      powerless.push_back(spectrum);
    }
  }
  plan.omit(powerless, "the theory has no power from lmin to lmax to compare with", h.lensed);
}

void plan_lensed(const config::Config& config, const Settings& settings, bool has_unlensed,
                 const std::optional<TheoryFile>& file, ComparisonPlan& plan,
                 const Execution& execution) {
  using enum Spectrum;
  const auto& sharing = config.campaign;
  const auto obstacle = lensed_obstacle(config, file.has_value());
  // B's correlations vanish by parity for any lens, unless a curl or a rotation is tied to its phi.
  const bool has_handed_field = !config.spectra.curl.empty() ||
                                config.modulations().contains("rotation") || config.traces_planes();
  const bool breaks_parity = config.input.cmb_alm || config.input.curl_alm ||
                             sharing.share_cmb == kShareAll ||
                             (shares_one_phi(config) && has_handed_field);
  if (obstacle && breaks_parity) return plan.omit({tt, ee, bb, te, eb, tb}, *obstacle, true);
  if (obstacle) plan.omit({tt, ee, bb, te}, *obstacle, true);

  Spectra lensed = expected_lensed_spectra(settings, correlated_share(config),
                                           obstacle ? std::nullopt : file, plan.notes, execution);
  if (bb_is_rounding(lensed)) std::ranges::fill(lensed.bb, 0.0);
  const double built_in_tolerance = allow_for_effects(config, plan);
  Hypothesis common{.lensed = true,
                    .paired = has_unlensed && !config.input.cmb_alm,
                    .group = lensed_group(config),
                    .tolerance = file && !obstacle ? kFileTolerance : built_in_tolerance};
  if (common.group > 1) {
    plan.notes.push_back(fmt::format(
        "Realizations that share a phi or a CMB are not independent, so for the lensed spectra "
        "each run of {} indices counts as one sample.",
        common.group));
  }
  if (!obstacle) {
    const Spectra drawn = born_spectra(settings, settings.band_limit());
    const std::optional<double> fewest = modes_of_other_fields(config);
    common.has_cosmic_variance = true;
    common.has_like_skies = common.paired && !fewest;
    common.cmb_modes = count_cmb_modes(drawn, settings.lmax);
    common.lens_modes =
        fewest ? Column(settings.lmax + 1, *fewest) : count_lens_modes(drawn, settings.lmax);
    add_hypotheses({tt, ee, te, bb}, lensed, common, settings, plan);
    allow_for_theory(settings, file.has_value(), plan, execution);
    // A sky's mean rotation, for one, correlates all its B with its E.
    common.has_cosmic_variance = !fewest;
  }
  add_hypotheses({eb, tb}, lensed, common, settings, plan);
}

void plan_unlensed(const config::Config& config, const Settings& settings,
                   const ProductSet& measured, ComparisonPlan& plan) {
  using enum Spectrum;
  Spectra theory = born_spectra(settings, settings.lmax);
  Hypothesis common{.tolerance = kBuiltInTolerance, .has_cosmic_variance = true};
  const auto add = [&](const std::vector<Spectrum>& spectra, std::int64_t group) {
    common.group = group;
    add_hypotheses(spectra, theory, common, settings, plan);
  };
  if (config.input.cmb_alm) {
    plan.omit({tt, ee, te, bb}, "the CMB is given, not drawn from the spectra");
  } else if (!measured.contains(Product::unlensed_cl)) {
    plan.omit({tt, ee, te, bb}, "the unlensed sky is not at hand");
  } else {
    add({tt, ee, te, bb}, config.campaign.share_cmb);
  }
  if (config.phi_is_given()) {
    plan.omit({pp}, "phi is given, not drawn from the spectra");
  } else if (!measured.contains(Product::phi_cl)) {
    plan.omit({pp}, "phi is not at hand");
  } else if (!config.traces_planes()) {
    add({pp}, config.campaign.share_phi);
  }

  // The estimates' spectra also hold the correlations of phi with T and E.
  if (!measured.contains(Product::phi_estimate_cl)) return;
  if (config.input.cmb_alm || config.phi_is_given()) {
    return plan.omit({tp, ep}, "the CMB or phi is given, not drawn from the spectra");
  }
  theory.resize(std::min(settings.lmax, settings.reconstruction.last_estimate(settings.lmax)));
  const double share = correlated_share(config);
  for (double& value : theory.tp) value *= share;
  for (double& value : theory.ep) value *= share;
  common.has_cosmic_variance = share == 0 || share == 1;
  add({tp, ep}, common_group(config));
}

}  // namespace

bool has_negligible_boost(const config::Config& config) {
  constexpr double kFastest = 0.0013;
  const Boost boost = config.lens_options().boost;
  return boost.beta > 0 && boost.beta <= kFastest && !boost.frequency_ghz &&
         config.lmax_buffer > 4 * boost.beta * config.band_limit();
}

bool has_curl_table(const config::Config& config) {
  std::error_code ignored;
  return !config.input.curl_alm && std::filesystem::exists(config.spectra.curl, ignored);
}

std::optional<std::string> lensed_obstacle(config::Config config, bool theory_is_file) {
  const auto& input = config.input;
  if (config.varies_cosmology()) return std::string(kOwnCosmologies);
  const std::string one_sky = ", so they do not scatter about the mean over all skies";
  if (config.campaign.share_phi == kShareAll) return "all realizations share one phi" + one_sky;
  if (config.campaign.share_cmb == kShareAll) return "all realizations share one CMB" + one_sky;
  if (is_fixed(input.cmb_alm)) return "all realizations share one given CMB" + one_sky;
  if (shares_one_phi(config)) return "all realizations share one given phi" + one_sky;
  if (is_fixed(input.curl_alm)) return "all realizations share one given curl" + one_sky;
  if (theory_is_file) return std::nullopt;

  const std::string remedy = "; --theory FILE can supply the lensed spectra";
  if (input.cmb_alm) return "the built-in theory does not know a given CMB" + remedy;
  if (config.phi_is_given()) return "the built-in theory does not know a given phi" + remedy;
  if (input.curl_alm) return "the built-in theory does not know a given curl" + remedy;
  if (!config.spectra.curl.empty() && !has_curl_table(config)) {
    return "the built-in theory needs the table of the curl, which --set spectra.curl=FILE can "
           "supply";
  }
  config.birefringence_degrees = 0;
  if (has_negligible_boost(config)) config.boost = {};
  if (const std::string key = config.effect_key(); !key.empty()) {
    return fmt::format("the built-in theory does not allow for {}{}", key, remedy);
  }
  return std::nullopt;
}

void ComparisonPlan::omit(const std::vector<Spectrum>& spectra, const std::string& reason,
                          bool lensed) {
  if (spectra.empty()) return;
  omissions.push_back({.reason = reason});
  for (const Spectrum spectrum : spectra) {
    omissions.back().spectra.push_back(Hypothesis{spectrum, lensed}.name());
  }
}

ComparisonPlan plan_comparisons(const config::Config& config, const Settings& settings,
                                const ProductSet& measured, const std::optional<TheoryFile>& file,
                                const Execution& execution) {
  using enum Spectrum;
  ComparisonPlan plan;
  if (config.varies_cosmology()) {
    plan.omissions.push_back({{"the spectra of the full sky"}, std::string(kOwnCosmologies)});
    return plan;
  }
  if (measured.contains(Product::lensed_cl)) {
    plan_lensed(config, settings, measured.contains(Product::unlensed_cl), file, plan, execution);
  } else {
    plan.omit({tt, ee, bb, te, eb, tb}, "the campaign has neither lensed_cl nor lensed_alm", true);
  }
  plan_unlensed(config, settings, measured, plan);
  plan_lens(config, settings, measured, plan, execution);
  return plan;
}

void plan_reconstruction(const config::Config& config, const Settings& settings,
                         ComparisonPlan& plan, const Execution& execution) {
  const auto& sharing = config.campaign;
  if (settings.filtering.method == EstimatorMethod::iterative) {
    return plan.omit({Spectrum::phi_estimate},
                     "an iterative estimate is Wiener filtered, and has no norm to test");
  }
  if (config.input.cmb_alm || sharing.share_cmb == kShareAll) {
    return plan.omit({Spectrum::phi_estimate},
                     "the estimator's norm is for CMBs that are each drawn from the spectra");
  }
  if (!config.effect_key().empty()) {
    return plan.omit({Spectrum::phi_estimate},
                     "the estimator's norm is for a sky that is not rotated, screened or boosted");
  }
  const bool is_observed = settings.filtering.data == EstimatorData::observed_map;
  const auto is_drawn_apart = [](const Foreground& one) { return !one.spectra.empty(); };
  if (is_observed && !std::ranges::all_of(settings.foregrounds, is_drawn_apart)) {
    return plan.omit({Spectrum::phi_estimate},
                     "a foreground that is given or is a tracer may truly bias the estimate");
  }
  const auto n0 = ModelEstimator(settings).n0(execution);
  const Footprint footprint = is_observed ? measure_footprint(settings, execution) : Footprint();
  const Reconstruction& range = settings.reconstruction;
  const int last_used = range.lmax.value_or(settings.lmax);
  const int last = std::min(settings.lmax, range.last_estimate(settings.lmax));
  const bool is_drawn = !config.phi_is_given() && !config.input.curl_alm && !shares_one_phi(config);
  const bool is_weak = mean_square_deflection(settings) <= kStrongDeflection;
  const double usual_tolerance =
      config.traces_planes() ? kTracedAmplitudeTolerance : kAmplitudeTolerance;
  Spectra used = drawn_spectra(settings.model, last_used);
  for (Column* cl : {&used.tt, &used.ee}) std::fill_n(cl->begin(), range.lmin, 0.0);
  const Spectra drawn = born_spectra(settings, last);
  const Hypothesis common{
      .group = lensed_group(config),
      .tolerance =
          footprint.tolerance + (is_drawn && is_weak ? usual_tolerance : kUnusualLensTolerance),
      .estimated_share = footprint.share,
      // How well a cluster is estimated depends on the CMB's gradient at one spot.
      .has_cosmic_variance = !config.phi_is_given() && footprint.share == 1,
      .has_like_skies = !config.phi_is_given() && !config.input.curl_alm,
      .cmb_modes = count_cmb_modes(used, last),
      .lens_modes = count_lens_modes(drawn, last)};
  // An estimate's cross spectrum with its potential should be the potential's own power.
  const auto add = [&](Spectrum spectrum, Column power, Column noise) {
    noise.resize(power.size());
    for (std::size_t l = 0; l < power.size(); ++l) {
      if (l < 2 || !(noise[l] > 0)) power[l] = 0;
    }
    if (!has_power(power)) {
      return plan.omit({spectrum}, "the potential has no power where the estimator responds");
    }
    Hypothesis& h = plan.hypotheses.emplace_back(common);
    h.spectrum = spectrum;
    h.theory = h.unlensed = h.scale = std::move(power);
    h.n0 = std::move(noise);
    h.paired = spectrum == Spectrum::phi_estimate;
    // A realization does not store its curl's own power, to hold the estimate against.
    h.has_cosmic_variance = common.has_cosmic_variance && h.paired;
  };
  add(Spectrum::phi_estimate, drawn.pp, n0.phi);
  if (config.traces_planes()) {
    plan.omit({Spectrum::curl_estimate},
              "the estimator also responds to pairs of phi's modes, and those are correlated with "
              "the curl of traced planes");
  } else if (config.input.curl_alm ||
             (!settings.model.curl.empty() && sharing.share_phi == kShareAll)) {
    plan.omit({Spectrum::curl_estimate}, "the curl is not drawn anew from a spectrum");
  } else if (!settings.model.curl.empty()) {
    Column power = settings.model.curl;
    power.resize(last + 1);
    std::fill_n(power.begin(), std::min(settings.model.lmin, last + 1), 0.0);
    add(Spectrum::curl_estimate, std::move(power), n0.curl);
  }
  plan.notes.push_back(fmt::format(
      "The estimator is {}, on l = {} to {}{}. Its amplitude has a systematic tolerance of "
      "{:.2g}%{}.",
      kEstimatorNames.at(static_cast<std::size_t>(range.estimator)), range.lmin, last_used,
      is_observed ? fmt::format(" of observed_map, over {:.3g}% of the sky", 100 * footprint.share)
                  : "",
      100 * common.tolerance,
      !is_drawn  ? ", since its norm is for potentials that are each drawn from the spectra"
      : !is_weak ? ", since its norm is for weak lensing"
      : config.traces_planes() ? ", since its norm is for a Gaussian phi"
                               : ""));
}

}  // namespace spinlens::validate
