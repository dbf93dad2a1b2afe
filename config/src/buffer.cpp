#include "config/buffer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "keys/keys.hpp"
#include "lensing/simulator/product_table.hpp"
#include "lensing/theory/buffer_cost.hpp"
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

}  // namespace

int automatic_buffer(const Config& config) {
  const auto& spectra = config.spectra;
  Settings settings{.lmax = config.lmax,
                    .model = {.lmin = spectra.lmin, .lensing_amplitude = spectra.lensing_amplitude},
                    .lensing = config.lensing};
  settings.model.unlensed = for_key(
      config, "spectra.unlensed", [&] { return read_source(spectra.unlensed, spectra.format).cl; });
  const int last = settings.model.unlensed.lmax();
  const bool draws = !config.input.cmb_alm || !config.phi_is_given();
  const auto require = [&](int buffer, std::string_view needed) {
    if (!draws || last >= config.lmax + buffer) return;
    throw Error(config.where("lmax_buffer"),
                fmt::format("auto needs the spectra {} l = {}, but {} ends at l = {}. Compute them "
                            "further, lower lmax, or give lmax_buffer as a number",
                            needed, config.lmax + buffer, spectra.unlensed.name, last));
  };
  require(0, "beyond");
  const int buffer = for_key(config, "lmax_buffer", [&] {
    return least_buffer(with_given_fields(config, std::move(settings)));
  });
  require(buffer, "up to");
  return buffer;
}

Diagnostics buffer_diagnostics(const Config& config, const Settings& settings,
                               const Execution& execution) {
  const ProductSet& products = config.output.products;
  if (const ProductNeeds needs = needs_of(products); needs.lensed.empty() && !needs.lensed_alm)
    return {};
  const auto cost = buffer_cost(with_given_fields(config, settings), execution);
  if (!cost) return {};
  if (cost->bb > kAcceptableLoss && config.lmax_buffer < default_buffer(config.lmax)) {
    return {.warnings = {describe(*cost)}};
  }
  return {.notes = {describe(*cost)}};
}

}  // namespace spinlens::config
