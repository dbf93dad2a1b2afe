#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "config/identity.hpp"
#include "sources.hpp"

namespace spinlens::validate {
namespace {

// At a lensing amplitude of 1.
double tracer_spectrum(const SkyModel& model, int earlier, int later, int l) {
  if (later == 0) return model.unlensed.pp[l];
  const Tracer& tracer = model.tracers[later - 1];
  if (earlier == later) return tracer.cl[l];
  if (earlier == 0) return tracer.with_phi.empty() ? 0 : tracer.with_phi[l];
  if (!tracer.with_earlier[earlier - 1].empty()) return tracer.with_earlier[earlier - 1][l];
  if (model.unlensed.pp[l] <= 0) return 0;
  return tracer_spectrum(model, 0, earlier, l) * tracer_spectrum(model, 0, later, l) /
         model.unlensed.pp[l];
}

Hypothesis tracer_hypothesis(const Settings& settings, int earlier, int later) {
  const SkyModel& model = settings.model;
  const auto name = [&](int field) { return field == 0 ? "P" : model.tracers[field - 1].name; };
  Hypothesis h{.spectrum = Spectrum::tracer,
               .errors = earlier == later ? Errors::chi_squared : Errors::scatter,
               .group = settings.seeds.share_phi,
               .tolerance = kBuiltInTolerance,
               .tracers = {earlier, later, name(earlier), name(later),
                           phi_of_tracers(settings.planes.are_traced())},
               .has_cosmic_variance = true};
  const double amplitude = earlier == 0 ? std::sqrt(model.lensing_amplitude) : 1;
  h.theory.resize(settings.lmax + 1);
  h.scale = h.theory;
  for (int l = std::max(model.lmin, 2); l <= settings.lmax; ++l) {
    h.theory[l] = amplitude * tracer_spectrum(model, earlier, later, l);
    h.scale[l] = amplitude * std::sqrt(std::max(tracer_spectrum(model, earlier, earlier, l), 0.0)) *
                 std::sqrt(tracer_spectrum(model, later, later, l));
  }
  h.unlensed = h.theory;
  return h;
}

// Throws config::Error unless the table is the one that the run read.
Settings with_run_tracers(const campaign::Campaign& campaign, const config::Config& theory) {
  const auto recorded = campaign.manifest.identity.find("spectra.tracers");
  if (recorded == campaign.manifest.identity.end() ||
      config::entry_of(theory, recorded->first, theory.spectra.tracers) != recorded->second) {
    throw config::Error(theory.spectra.tracers.string(), "is another table");
  }
  return theory_settings(theory, Tracers::read);
}

void plan_tracers(const campaign::Campaign& campaign, const config::Config& theory,
                  ComparisonPlan& plan) {
  const auto omit = [&](std::string name, std::string reason) {
    plan.omissions.push_back({{std::move(name)}, std::move(reason)});
  };
  if (theory.phi_is_given()) return omit("tracer_alm", "the tracers follow a given phi");
  Settings settings;
  try {
    settings = with_run_tracers(campaign, theory);
  } catch (const config::Error& error) {
    return omit("tracer_alm", fmt::format("its theory needs the table that the run read, which "
                                          "--set spectra.tracers=FILE can supply ({})",
                                          error.what()));
  }
  const Product phi = phi_of_tracers(theory.traces_planes());
  const bool has_phi = campaign.manifest.asked.contains(phi);
  if (!has_phi)
    omit("the tracers' spectra with phi", "the campaign has no " + product_info(phi).name);
  for (int later = 1; later <= std::ssize(settings.model.tracers); ++later) {
    for (int earlier = has_phi ? 0 : 1; earlier <= later; ++earlier) {
      Hypothesis hypothesis = tracer_hypothesis(settings, earlier, later);
      if (std::ranges::max(hypothesis.scale) > 0) {
        plan.hypotheses.push_back(std::move(hypothesis));
      } else {
        omit(hypothesis.name(), "the theory has no power from lmin to lmax to compare with");
      }
    }
  }
}

}  // namespace

void plan_survey(const campaign::Campaign& campaign, const config::Config& theory,
                 ComparisonPlan& plan) {
  const auto& asked = campaign.manifest.asked;
  if (asked.contains(Product::tracer_alm) && !theory.varies_cosmology())
    plan_tracers(campaign, theory, plan);
  Omission omission{.reason = "their spectra are not measured"};
  for (const auto& table : config::no_modulations()) {
    const std::string name = table.first + "_alm";
    if (asked.contains(find_product(name).value())) omission.spectra.push_back(name);
  }
  if (!omission.spectra.empty()) plan.omissions.push_back(std::move(omission));
}

}  // namespace spinlens::validate
