#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/theory.hpp>

#include "validate/comparison_plan.hpp"
#include "words.hpp"

namespace spinlens::validate {
namespace {

/// A table that reaches so far past lmax leaves nothing that matters to be continued.
constexpr int kAmpleReach = 3000;
/// By how much another cosmology's spectra may differ from their continuation.
constexpr double kContinuationError = 0.25;

/// Adds `floor`, and a share of the relative difference between two theories. Returns the most.
double add_uncertainty(const Spectra& theory, const Spectra& other, double share, double floor,
                       ComparisonPlan& plan) {
  double most = 0;
  for (Hypothesis& h : plan.hypotheses) {
    const Column scale = scale_of(theory, h.spectrum);
    const Column first = column_of(theory, h.spectrum);
    const Column second = column_of(other, h.spectrum);
    h.uncertainty.resize(scale.size());
    for (std::size_t l = 0; l < scale.size(); ++l) {
      if (!(h.scale[l] > 0 && scale[l] > 0)) continue;
      const double added = floor + share * std::abs(first[l] - second[l]) / scale[l];
      h.uncertainty[l] += added;
      most = std::max(most, added);
    }
  }
  return most;
}

/// The theory takes the sphere's curvature, and the CMB's correlation with phi, only to first
/// order.
void allow_for_strong_lensing(const Settings& settings, ComparisonPlan& plan,
                              const Execution& execution) {
  const double variance = mean_square_deflection(settings);
  if (variance <= kStrongDeflection) return;
  const auto theory = [&](double correlated_share) {
    return expected_lensed_spectra(settings, correlated_share, std::nullopt, plan.notes, execution);
  };
  const double most = add_uncertainty(theory(0), theory(1), 1, variance, plan);
  plan.notes.push_back(
      fmt::format("The rms deflection, {:.2g} radians, is so large that the theory's own error "
                  "adds up to {} to the tolerance.",
                  std::sqrt(variance), percent(most)));
}

void allow_for_continuation(Settings settings, ComparisonPlan& plan, const Execution& execution) {
  const int end = settings.model.unlensed.lmax();
  if (end >= settings.lmax + kAmpleReach) return;
  settings.model.tensor = {};
  const Spectra cut = lensed_spectra(drawn_spectra(settings.model, end), settings.lmax, execution);
  const double most =
      add_uncertainty(full_theory(settings, execution), cut, kContinuationError, 0, plan);
  plan.notes.push_back(fmt::format(
      "The unlensed spectra end at l = {}, so the correction for the band limit continues them. "
      "That adds up to {} to the tolerance.",
      end, percent(most)));
}

/// The theory takes the deflection for a Gaussian field, which that of many planes is not quite.
void allow_for_planes(const Settings& settings, ComparisonPlan& plan) {
  if (!settings.planes.are_traced() || !settings.planes.shells.empty()) return;
  const double added = kTracedLensingError * mean_square_convergence(settings);
  for (Hypothesis& h : plan.hypotheses) h.tolerance += added;
  plan.notes.push_back(fmt::format(
      "The lensed theory has the traced spectra of phi and the curl, but takes both for Gaussian. "
      "That adds {} to its tolerance.",
      percent(added)));
}

}  // namespace

void allow_for_theory(const Settings& settings, bool theory_is_file, ComparisonPlan& plan,
                      const Execution& execution) {
  allow_for_strong_lensing(settings, plan, execution);
  allow_for_planes(settings, plan);
  if (theory_is_file) allow_for_continuation(settings, plan, execution);
}

}  // namespace spinlens::validate
