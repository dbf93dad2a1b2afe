#include "sources.hpp"

#include <algorithm>

#include "config/prepare.hpp"

namespace spinlens::validate {

void note_idle_overrides(const Request& request, std::vector<std::string>& notes) {
  for (const std::string& setting : request.overrides) {
    for (const char* section : {"lensing", "grid", "instrument", "output", "reconstruction"}) {
      // Maps are reconstructed here, with the keys of those two sections.
      const bool shapes_estimator =
          setting.starts_with("instrument") || setting.starts_with("reconstruction");
      if (setting.starts_with(section) &&
          !(shapes_estimator && request.maps && request.maps->phi)) {
        notes.push_back("--set " + setting + " has no effect on the theory.");
      }
    }
  }
}

Array blank_spectra(Product product, int lmax) {
  Array array{product_shape(product, {.lmax = lmax})};
  array.real.reset(product_info(product).fields.size() * (lmax + 1));
  std::fill(array.real.begin(), array.real.end(), 0.0);
  return array;
}

Settings theory_settings(const config::Config& theory, Tracers tracers) {
  config::Config needed = theory;
  needed.instrument.beam.clear();
  needed.instrument.pixel_window.clear();
  needed.instrument.noise_spectrum.clear();
  needed.instrument.depth_map.clear();
  needed.instrument.hits_map.clear();
  needed.channels.clear();
  needed.grid.mask.clear();
  if (tracers == Tracers::skip) needed.spectra.tracers.clear();
  needed.output.products.erase(Product::tracer_alm);
  needed.spectra.curl.clear();
  needed.spectra.modulations = config::no_modulations();
  return config::prepare(needed).settings;
}

}  // namespace spinlens::validate
