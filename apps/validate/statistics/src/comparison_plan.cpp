#include "validate/comparison_plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/model_estimator.hpp>

#include "cosmic_variance.hpp"
#include "spectrum_columns.hpp"

namespace spinlens::validate {
namespace {

/// The length of the runs of indices that share neither of two fields with other runs.
std::int64_t common_group(std::int64_t a, std::int64_t b) {
  const bool fits = a <= config::kMaxCount && b <= config::kMaxCount;
  return fits ? std::lcm(a, b) : kShareAll;  // The multiple of kShareAll is kShareAll.
}

bool is_fixed(const config::IndexedPath& path) { return path && !path.has_index(); }

bool shares_one_phi(const config::Config& config) {
  const auto& input = config.input;
  return config.campaign.share_phi == kShareAll || is_fixed(input.phi_alm) ||
         is_fixed(input.kappa_alm) || is_fixed(input.kappa_map);
}

/// Whether the theory of a sky at rest serves. Over the full sky a boost changes the spectra only
/// at second order, unless the band limit is within its reach or a frequency lets it mix E into B.
bool has_negligible_boost(const config::Config& config) {
  constexpr double kFastest = 0.0013;
  const Boost boost = config.lens_options().boost;
  return boost.beta > 0 && boost.beta <= kFastest && !boost.frequency_ghz &&
         config.lmax_buffer > 4 * boost.beta * config.band_limit();
}

/// The first key with an effect on the lensed spectra that is not allowed for, or nothing.
std::string unknown_effect(config::Config config) {
  config.birefringence_degrees = 0;
  if (has_negligible_boost(config)) config.boost = {};
  return config.effect_key();
}

/// Why the mean of the lensed spectra is not a theory's, or nothing.
std::optional<std::string> lensed_obstacle(const config::Config& config, bool theory_is_file) {
  const auto& input = config.input;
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
  if (input.curl_alm || !config.spectra.curl.empty()) {
    return "the built-in theory has no curl" + remedy;
  }
  if (const std::string key = unknown_effect(config); !key.empty()) {
    return fmt::format("the built-in theory does not allow for {}{}", key, remedy);
  }
  return std::nullopt;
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

class ComparisonPlanner {
 public:
  ComparisonPlanner(const config::Config& config, const Settings& settings,
                    const Measurable& measurable)
      : config_(config),
        settings_(settings),
        measurable_(measurable),
        unlensed_(drawn_spectra(settings.model, settings.lmax)) {}

  void add_lensed(const std::optional<TheoryFile>& file, const Execution& execution) {
    if (!measurable_.lensed) {
      using enum Spectrum;
      return omit({tt, ee, bb, te, eb, tb}, true,
                  "the campaign has neither lensed_cl nor lensed_alm");
    }
    const auto& sharing = config_.campaign;
    const auto obstacle = lensed_obstacle(config_, file.has_value());
    // B's correlations vanish by parity for any lens, unless a curl or a rotation is tied to its
    // phi.
    const bool has_handed_field =
        !config_.spectra.curl.empty() || config_.modulations().contains("rotation");
    const bool parity_holds = !obstacle || !(config_.input.cmb_alm || config_.input.curl_alm ||
                                             sharing.share_cmb == kShareAll ||
                                             (sharing.share_phi == kShareAll && has_handed_field));
    if (obstacle) {
      std::vector spectra{Spectrum::tt, Spectrum::ee, Spectrum::bb, Spectrum::te};
      if (!parity_holds) spectra.insert(spectra.end(), {Spectrum::eb, Spectrum::tb});
      omit(spectra, true, *obstacle);
      if (!parity_holds) return;
    }

    Spectra lensed = expected_lensed_spectra(settings_, correlated_share(config_),
                                             obstacle ? std::nullopt : file, plan.notes, execution);
    if (bb_is_rounding(lensed)) std::ranges::fill(lensed.bb, 0.0);
    const double built_in_tolerance = allow_for_effects();
    Hypothesis common{.lensed = true,
                      .paired = measurable_.unlensed && !config_.input.cmb_alm,
                      .group = sharing.share_phi == kShareAll
                                   ? sharing.share_cmb
                                   : common_group(sharing.share_cmb, sharing.share_phi),
                      .tolerance = file && !obstacle ? kFileTolerance : built_in_tolerance};
    if (!obstacle) describe_scatter(common);
    if (common.group > 1) {
      plan.notes.push_back(fmt::format(
          "Realizations that share a phi or a CMB are not independent, so for the lensed spectra "
          "each run of {} indices counts as one sample.",
          common.group));
    }
    if (!obstacle) add({Spectrum::tt, Spectrum::ee, Spectrum::te, Spectrum::bb}, lensed, common);
    if (!obstacle) allow_for_theory(settings_, file.has_value(), plan, execution);
    // A sky's mean rotation, for one, correlates all its B with its E.
    if (modes_of_other_fields(config_)) common.has_cosmic_variance = false;
    add({Spectrum::eb, Spectrum::tb}, lensed, common);
  }

  void add_inputs() {
    const std::vector cmb{Spectrum::tt, Spectrum::ee, Spectrum::te, Spectrum::bb};
    if (config_.input.cmb_alm) {
      omit(cmb, false, "the CMB is given, not drawn from the spectra");
    } else if (!measurable_.unlensed) {
      omit(cmb, false, "the unlensed sky is not at hand");
    } else {
      add(cmb, unlensed_,
          {.group = config_.campaign.share_cmb,
           .tolerance = kBuiltInTolerance,
           .has_cosmic_variance = true});
    }
    if (config_.phi_is_given()) {
      omit({Spectrum::pp}, false, "phi is given, not drawn from the spectra");
    } else if (!measurable_.phi) {
      omit({Spectrum::pp}, false, "phi is not at hand");
    } else {
      add({Spectrum::pp}, unlensed_,
          {.group = config_.campaign.share_phi,
           .tolerance = kBuiltInTolerance,
           .has_cosmic_variance = true});
    }
  }

  void add_phi_correlations() {
    const std::vector spectra{Spectrum::tp, Spectrum::ep};
    if (config_.input.cmb_alm || config_.phi_is_given()) {
      return omit(spectra, false, "the CMB or phi is given, not drawn from the spectra");
    }
    Spectra theory = unlensed_;
    theory.resize(std::min(settings_.lmax, settings_.reconstruction.last_estimate(settings_.lmax)));
    const double share = correlated_share(config_);
    for (double& value : theory.tp) value *= share;
    for (double& value : theory.ep) value *= share;
    const auto& sharing = config_.campaign;
    add(spectra, theory,
        {.group = common_group(sharing.share_cmb, sharing.share_phi),
         .tolerance = kBuiltInTolerance,
         .has_cosmic_variance = share == 0 || share == 1});
  }

  ComparisonPlan plan;

 private:
  void describe_scatter(Hypothesis& lensed) const {
    const Spectra drawn = drawn_spectra(settings_.model, settings_.band_limit());
    const std::optional<double> fewest = modes_of_other_fields(config_);
    lensed.has_cosmic_variance = true;
    lensed.has_like_skies = lensed.paired && !fewest;
    lensed.cmb_modes = count_cmb_modes(drawn, settings_.lmax);
    lensed.lens_modes =
        fewest ? Column(settings_.lmax + 1, *fewest) : count_lens_modes(drawn, settings_.lmax);
  }

  /// Says how a uniform rotation and a boost are treated, and returns the built-in tolerance.
  double allow_for_effects() {
    if (config_.birefringence_degrees != 0) {
      plan.notes.push_back(fmt::format(
          "The lensed spectra are those of the polarization rotated back by {:g} degrees, so EB "
          "and TB test birefringence_degrees.",
          config_.birefringence_degrees));
    }
    if (!has_negligible_boost(config_)) return kBuiltInTolerance;
    plan.notes.push_back(fmt::format(
        "The boost hardly changes the spectra of the full sky, so it is not tested. The tolerance "
        "of the lensed spectra is at least {:g}%, to allow for it.",
        100 * kBoostedTolerance));
    return kBoostedTolerance;
  }

  void add(const std::vector<Spectrum>& spectra, const Spectra& theory, const Hypothesis& common) {
    std::vector<Spectrum> powerless;
    for (const Spectrum spectrum : spectra) {
      Hypothesis hypothesis = common;
      hypothesis.spectrum = spectrum;
      hypothesis.theory = column_of(theory, spectrum);
      hypothesis.unlensed = column_of(unlensed_, spectrum);
      hypothesis.scale = scale_of(theory, spectrum);
      std::fill_n(hypothesis.scale.begin(), std::clamp(settings_.model.lmin, 2, theory.lmax() + 1),
                  0.0);
      if (!hypothesis.lensed && hypothesis.is_power() && has_power(hypothesis.theory)) {
        hypothesis.errors = Errors::chi_squared;
      }
      if (has_power(hypothesis.scale)) {
        plan.hypotheses.push_back(std::move(hypothesis));
      } else {
        powerless.push_back(spectrum);
      }
    }
    omit(powerless, common.lensed, "the theory has no power from lmin to lmax to compare with");
  }

  void omit(const std::vector<Spectrum>& spectra, bool lensed, const std::string& reason) {
    if (spectra.empty()) return;
    Omission& omission = plan.omissions.emplace_back(Omission{.reason = reason});
    for (const Spectrum spectrum : spectra) {
      omission.spectra.push_back(Hypothesis{spectrum, lensed}.name());
    }
  }

  const config::Config& config_;
  const Settings& settings_;
  Measurable measurable_;
  Spectra unlensed_;
};

/// An estimate's cross spectrum with its potential should be the potential's own power.
Hypothesis amplitude_hypothesis(Hypothesis common, Spectrum spectrum, Column power, Column n0) {
  for (std::size_t l = 0; l < power.size(); ++l) {
    if (l < 2 || !(n0[l] > 0)) power[l] = 0;
  }
  n0.resize(power.size());
  common.spectrum = spectrum;
  common.theory = common.unlensed = common.scale = std::move(power);
  common.paired = spectrum == Spectrum::phi_estimate;
  // A realization does not store its curl's own power, to hold the estimate against.
  common.has_cosmic_variance = common.has_cosmic_variance && common.paired;
  common.n0 = std::move(n0);
  return common;
}

}  // namespace

ComparisonPlan plan_comparisons(const config::Config& config, const Settings& settings,
                                const std::optional<TheoryFile>& file, const Execution& execution,
                                const Measurable& measurable) {
  ComparisonPlanner planner(config, settings, measurable);
  planner.add_lensed(file, execution);
  planner.add_inputs();
  if (measurable.estimates) planner.add_phi_correlations();
  return std::move(planner.plan);
}

void plan_reconstruction(const config::Config& config, const Settings& settings,
                         ComparisonPlan& plan, const Execution& execution) {
  const auto omit = [&](Spectrum spectrum, const char* reason) {
    plan.omissions.push_back({{Hypothesis{spectrum}.name()}, reason});
  };
  const auto& sharing = config.campaign;
  if (config.input.cmb_alm || sharing.share_cmb == kShareAll) {
    return omit(Spectrum::phi_estimate,
                "the estimator's norm is for CMBs that are each drawn from the spectra");
  }
  if (!config.effect_key().empty()) {
    return omit(Spectrum::phi_estimate,
                "the estimator's norm is for a sky that is not rotated, screened or boosted");
  }
  const auto n0 = ModelEstimator(settings).noiseless_n0(execution);
  const Reconstruction& range = settings.reconstruction;
  const int last_used = range.lmax.value_or(settings.lmax);
  const int last = std::min(settings.lmax, range.last_estimate(settings.lmax));
  const bool is_drawn = !config.phi_is_given() && !config.input.curl_alm && !shares_one_phi(config);
  const bool is_weak = mean_square_deflection(settings) <= kStrongDeflection;
  Spectra used = drawn_spectra(settings.model, last_used);
  for (Column* cl : {&used.tt, &used.ee}) std::fill_n(cl->begin(), range.lmin, 0.0);
  const Spectra drawn = drawn_spectra(settings.model, last);
  const Hypothesis common{
      .group = sharing.share_phi == kShareAll ? sharing.share_cmb
                                              : common_group(sharing.share_cmb, sharing.share_phi),
      .tolerance = is_drawn && is_weak ? kAmplitudeTolerance : kUnusualLensTolerance,
      // How well a cluster is estimated depends on the CMB's gradient at one spot.
      .has_cosmic_variance = !config.phi_is_given(),
      .has_like_skies = !config.phi_is_given() && !config.input.curl_alm,
      .cmb_modes = count_cmb_modes(used, last),
      .lens_modes = count_lens_modes(drawn, last)};
  const auto add = [&](Spectrum spectrum, Column power, const Column& noise) {
    Hypothesis hypothesis = amplitude_hypothesis(common, spectrum, std::move(power), noise);
    if (!has_power(hypothesis.scale)) {
      return omit(spectrum, "the potential has no power where the estimator responds");
    }
    plan.hypotheses.push_back(std::move(hypothesis));
  };
  add(Spectrum::phi_estimate, drawn.pp, n0.phi);
  if (config.input.curl_alm || (!settings.model.curl.empty() && sharing.share_phi == kShareAll)) {
    omit(Spectrum::curl_estimate, "the curl is not drawn anew from a spectrum");
  } else if (!settings.model.curl.empty()) {
    Column power = settings.model.curl;
    power.resize(last + 1);
    std::fill_n(power.begin(), std::min(settings.model.lmin, last + 1), 0.0);
    add(Spectrum::curl_estimate, std::move(power), n0.curl);
  }
  plan.notes.push_back(fmt::format(
      "The estimator is {}, on l = {} to {}. Its amplitude has a systematic tolerance of {:g}%{}.",
      kEstimatorNames.at(static_cast<std::size_t>(range.estimator)), range.lmin, last_used,
      100 * common.tolerance,
      !is_drawn ? ", since its norm is for potentials that are each drawn from the spectra"
      : is_weak ? ""
                : ", since its norm is for weak lensing"));
}

}  // namespace spinlens::validate
