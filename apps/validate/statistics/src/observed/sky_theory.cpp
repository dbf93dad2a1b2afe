#include <algorithm>
#include <cmath>
#include <numbers>

#include "observed/survey.hpp"
#include "sources.hpp"

namespace spinlens::validate {
namespace {

/// By how many times beta the Doppler effect modulates the most affected channel.
double doppler_strength(const config::Config& config) {
  double strongest = 1;
  for (const config::Config& own : config.observers()) {
    const auto ghz =
        own.instrument.frequency_ghz ? own.instrument.frequency_ghz : config.boost.frequency_ghz;
    // x coth(x / 2) - 1, which is 3 more than the law of Compton's y.
    if (ghz)
      strongest =
          std::max(strongest, FrequencyLaw{Law::tsz}.at(*ghz) / config::kCmbMicrokelvin + 3);
  }
  return strongest;
}

/// Toward the boost, aberration raises every l and the modulation the amplitude. This is the effect
/// on a small patch that lies right there, which no footprint exceeds.
void allow_for_boost(const Column& cl, double beta, double strength, Column& uncertainty) {
  const int lmax = static_cast<int>(cl.size()) - 1;
  for (int l = 2; l <= lmax; ++l) {
    const double slope = std::abs(cl[std::min(l + 1, lmax)] - cl[std::min(l + 1, lmax) - 1]);
    uncertainty[l] += beta * (l * slope + 2 * (strength + 1) * std::abs(cl[l]));
  }
}

void rotate_polarization(double degrees, std::array<Column, 6>& cl) {
  auto& [tt, ee, bb, te, eb, tb] = cl;
  const double angle = degrees * std::numbers::pi / 90;
  const double cosine = std::cos(angle), sine = std::sin(angle);
  for (std::size_t l = 0; l < tt.size(); ++l) {
    const double excess = ee[l] - bb[l];
    ee[l] -= excess * sine * sine;
    bb[l] += excess * sine * sine;
    eb[l] = excess * sine * cosine;
    tb[l] = te[l] * sine;
    te[l] *= cosine;
  }
}

}  // namespace

SkyTheory::SkyTheory(const config::Config& config, const std::optional<TheoryFile>& file,
                     const Execution& execution) {
  config::Config at_rest = config;
  at_rest.boost.frequency_ghz.reset();
  const double beta = config.lens_options().boost.beta;
  if (beta > 0 && !has_negligible_boost(at_rest)) {
    throw config::Error(
        "", "the theory allows only for the solar system's boost, with a buffer above 4 beta L");
  }
  if (const auto obstacle = lensed_obstacle(at_rest, file.has_value()))
    throw config::Error("", *obstacle);

  for (auto* rows : {&lensed, &unlensed, &uncertainty}) rows->fill(Column(config.lmax + 1));
  const ComparisonPlan of_sky =
      plan_comparisons(at_rest, theory_settings(config), {Product::lensed_cl}, file, execution);
  common.tolerance = kBuiltInTolerance;
  for (const Hypothesis& h : of_sky.hypotheses) {
    if (h.spectrum > Spectrum::te) continue;
    const auto row = static_cast<std::size_t>(h.spectrum);
    lensed[row] = h.theory;
    unlensed[row] = h.unlensed;
    for (std::size_t l = 0; l < h.uncertainty.size(); ++l)
      uncertainty[row][l] = h.uncertainty[l] * h.scale[l];
    allow_for_boost(h.theory, beta, doppler_strength(config), uncertainty[row]);
    common = {.group = h.group,
              .tolerance = h.tolerance,
              .cmb_modes = h.cmb_modes,
              .lens_modes = h.lens_modes};
  }
  rotate_polarization(config.birefringence_degrees, lensed);
  rotate_polarization(config.birefringence_degrees, unlensed);
  rotate_polarization(config.birefringence_degrees, uncertainty);
}

}  // namespace spinlens::validate
