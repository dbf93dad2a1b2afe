#include "config/buffer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <spinlens/lensing/buffer_cost.hpp>
#include <spinlens/lensing/products.hpp>

#include "sources.hpp"

namespace spinlens::config {
namespace {

// A table need not hold the spectra of fields that are given, and Planck's then stand in.
Settings with_given_fields(const Config& config, Settings settings) {
  Spectra& cl = settings.model.unlensed;
  const auto stand_in = [&](std::vector<double> Spectra::*member) {
    const std::vector<double>& planck = planck2018_spectra().*member;
    if (last_power(cl.*member) >= 0) return;
    std::copy_n(planck.begin(), std::min(planck.size(), cl.tt.size()), (cl.*member).begin());
  };
  if (config.phi_is_given()) stand_in(&Spectra::pp);
  if (config.input.cmb_alm) {
    stand_in(&Spectra::tt);
    stand_in(&Spectra::ee);
  }
  return settings;
}

Diagnostics remark_on(const SpectraLoss& loss, std::string text) {
  if (loss.largest() > kAcceptableLoss) return {.warnings = {std::move(text)}};
  return {.notes = {std::move(text)}};
}

}  // namespace

int automatic_buffer(const Config& config) {
  const auto& spectra = config.spectra;
  Settings settings{.lmax = config.lmax,
                    .model = {.lmin = spectra.lmin, .lensing_amplitude = spectra.lensing_amplitude},
                    .lensing = config.lensing};
  // All of a campaign's cosmologies have one buffer, whichever indices a run asks for.
  settings.model.unlensed = for_key(config, "spectra.unlensed", [&] {
    return spectra.unlensed.has_index ? planck2018_spectra()
                                      : read_source(spectra.unlensed, spectra.format).cl;
  });
  return for_key(config, "lmax_buffer",
                 [&] { return least_buffer(with_given_fields(config, std::move(settings))); });
}

std::string advise_smaller_buffer(const Config& config, const Settings& settings, int last) {
  if (last < config.lmax) return "lower lmax";
  const std::string advice = fmt::format("set lmax_buffer: {}", last - config.lmax);
  const auto loss = lensing_loss(with_given_fields(config, settings), last, last);
  return loss ? fmt::format("{}, which loses {}", advice, describe(*loss)) : advice;
}

Diagnostics buffer_diagnostics(const Config& config, const Settings& settings,
                               const Execution& execution) {
  if (!ProductUse(config.output.products).lenses) return {};
  const auto cost = buffer_cost(with_given_fields(config, settings), execution);
  return cost ? remark_on(*cost, describe(*cost)) : Diagnostics{};
}

Diagnostics short_field_diagnostics(const Config& config, const Settings& settings,
                                    const ProductSet& products, const GivenEnds& ends,
                                    const Execution& execution) {
  if (!ProductUse(products).lenses || (!ends.cmb && !ends.phi)) return {};
  const int band_limit = config.band_limit();
  const auto loss = lensing_loss(with_given_fields(config, settings), ends.cmb.value_or(band_limit),
                                 ends.phi.value_or(band_limit), execution);
  if (!loss) return {};
  std::string fields = ends.cmb ? fmt::format("the given CMB ends at l = {}", *ends.cmb) : "";
  if (ends.phi) {
    fields += fmt::format("{}the {} lens ends at l = {}", ends.cmb ? " and " : "",
                          config.phi_is_given() ? "given" : "planes'", *ends.phi);
  }
  return remark_on(*loss,
                   fmt::format("{}, below L = {}. A sky with the config's spectra then loses "
                               "{}. These are the largest losses at any l up to {}.",
                               fields, band_limit, describe(*loss), config.lmax));
}

}  // namespace spinlens::config
