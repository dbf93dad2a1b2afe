// The comparisons of the curl, and of what planes make of phi.

#include <fmt/format.h>

#include <algorithm>

#include "cosmic_variance.hpp"
#include "validate/comparison_plan.hpp"
#include "words.hpp"

namespace spinlens::validate {
namespace {

/// From l = 0 to lmax, and zero where nothing is drawn or tested.
Hypothesis power_hypothesis(Spectrum spectrum, Column cl, const Settings& settings) {
  cl.resize(settings.lmax + 1);
  std::fill_n(cl.begin(), std::clamp(settings.model.lmin, 2, settings.lmax + 1), 0.0);
  for (double& power : cl) power = std::max(power, 0.0);
  return {.spectrum = spectrum,
          .theory = cl,
          .unlensed = cl,
          .scale = cl,
          .errors = Errors::chi_squared,
          .group = settings.seeds.share_phi,
          .tolerance = kBuiltInTolerance,
          .has_cosmic_variance = true};
}

void add_if_powerful(Hypothesis h, ComparisonPlan& plan) {
  if (!has_power(h.scale)) {
    return plan.omit({h.spectrum}, "the theory has no power from lmin to lmax to compare with");
  }
  plan.hypotheses.push_back(std::move(h));
}

void plan_traced(const Settings& settings, const ProductSet& measured, ComparisonPlan& plan,
                 const Execution& execution) {
  const TracedSpectra traced = traced_spectra(settings, execution);
  const int lmax = std::min(settings.lmax, planes_band_limit(settings));
  const auto cut = [&](Column cl) {
    cl.resize(lmax + 1);
    return cl;
  };
  const Spectra drawn = born_spectra(settings, settings.band_limit());
  if (measured.contains(Product::born_phi_alm)) {
    add_if_powerful(power_hypothesis(Spectrum::born_phi, drawn.pp, settings), plan);
  }
  const double convergence = mean_square_convergence(settings);
  const double of_phi = kBuiltInTolerance + kTracedPhiError * convergence;
  const double of_curl = kRotationTolerance + kRotationError * convergence;
  if (measured.contains(Product::phi_cl)) {
    Hypothesis h = power_hypothesis(Spectrum::pp, cut(traced.pp), settings);
    h.tolerance = of_phi;
    add_if_powerful(std::move(h), plan);
  }
  if (!measured.contains(Product::curl_cl)) {
    return plan.omit({Spectrum::curl}, "the campaign has neither curl_cl nor curl_alm");
  }
  // Like the lensing BB, it is a product of two Gaussian fields. Each is that of a few planes,
  // whose power rests on fewer modes than that of their sum.
  Hypothesis h = power_hypothesis(Spectrum::curl, cut(traced.curl), settings);
  std::ranges::fill(h.unlensed, 0.0);
  h.errors = Errors::scatter;
  h.tolerance = of_curl;
  h.lens_modes = count_lens_modes(drawn, settings.lmax);
  for (double& modes : h.lens_modes) modes /= 2;
  h.cmb_modes = h.lens_modes;
  add_if_powerful(std::move(h), plan);
  plan.notes.push_back(fmt::format(
      "The curl is the potential of the field rotation. Its theory and that of phi are those of "
      "rays through {} planes up to l = {}, with systematic tolerances of {} and {}.",
      settings.planes.count, planes_band_limit(settings), percent(of_curl), percent(of_phi)));
}

}  // namespace

void plan_lens(const config::Config& config, const Settings& settings, const ProductSet& measured,
               ComparisonPlan& plan, const Execution& execution) {
  if (config.traces_planes() && !config.phi_is_given()) {
    return plan_traced(settings, measured, plan, execution);
  }
  if (!measured.contains(Product::curl_cl)) return;
  if (!settings.model.curl.empty()) {
    add_if_powerful(power_hypothesis(Spectrum::curl, settings.model.curl, settings), plan);
  } else if (config.traces_planes() || config.input.curl_alm || !config.spectra.curl.empty()) {
    plan.omit({Spectrum::curl}, "no spectrum of the curl is at hand");
  }
}

}  // namespace spinlens::validate
