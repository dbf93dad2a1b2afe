#include "sources.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/prepare.hpp"

namespace spinlens::validate {

void note_idle_overrides(const Request& request, std::vector<std::string>& notes,
                         const config::Config* observed) {
  for (const std::string& setting : request.overrides) {
    const auto is_in = [&](std::initializer_list<const char*> sections) {
      return std::ranges::any_of(sections,
                                 [&](const char* one) { return setting.starts_with(one); });
    };
    if (!is_in({"lensing", "grid", "instrument", "foregrounds", "output", "reconstruction"}))
      continue;
    // Maps are reconstructed here, with the keys of those two sections.
    if (request.maps && request.maps->phi && is_in({"instrument", "reconstruction"})) continue;
    std::string advice;
    if (observed != nullptr && is_in({"instrument", "foregrounds", "grid.mask="})) {
      if (observed->channels.empty() || !is_in({"instrument."}) || is_in({"instrument.channels"}))
        continue;
      advice = " Each recorded channel has all its keys, so set instrument.channels.NAME.KEY.";
    }
    notes.push_back(fmt::format("--set {} has no effect on the theory.{}", setting, advice));
  }
}

Array blank_spectra(Product product, int lmax) {
  Array array{product_shape(product, {.lmax = lmax})};
  array.real.reset(product_info(product).fields.size() * (lmax + 1));
  std::fill(array.real.begin(), array.real.end(), 0.0);
  return array;
}

config::Config without_unused_inputs(config::Config theory) {
  if (theory.varies_cosmology()) {
    theory.spectra.unlensed = {std::string(config::kBuiltInSpectra)};
    theory.spectra.tensor = {};
  }
  theory.output.products.erase(Product::tracer_alm);
  theory.spectra.curl.clear();
  theory.spectra.modulations = config::no_modulations();
  return theory;
}

Settings theory_settings(const config::Config& theory, Tracers tracers) {
  config::Config needed = without_unused_inputs(theory);
  needed.instrument.beam.clear();
  needed.instrument.pixel_window.clear();
  needed.instrument.noise_spectrum.clear();
  needed.instrument.depth_map.clear();
  needed.instrument.hits_map.clear();
  needed.channels.clear();
  needed.foregrounds.clear();
  needed.grid.mask.clear();
  needed.filtering = {.lmin_b = theory.filtering.lmin_b};
  needed.filtering_mask.clear();
  if (has_curl_table(theory)) needed.spectra.curl = theory.spectra.curl;
  if (tracers == Tracers::skip) needed.spectra.tracers.clear();
  return config::prepare(needed).settings;
}

}  // namespace spinlens::validate
