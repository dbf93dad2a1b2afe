#include "tables.hpp"

#include <fmt/format.h>

#include <filesystem>
#include <stdexcept>

#include "config/identity.hpp"
#include "config/prepare.hpp"

namespace spinlens::validate {

std::vector<std::string> match_tables(campaign::Campaign& campaign, const config::Config& theory) {
  std::vector<std::string> notes;
  const auto match = [&](const std::string& key, config::SpectraSource& recorded,
                         const config::SpectraSource& now) {
    const auto content = campaign.manifest.identity.find(key);
    if (!now.is_file() || content == campaign.manifest.identity.end()) return;
    const bool is_same_path = now.name == recorded.name;
    if (is_same_path && !std::filesystem::exists(now.name)) {
      throw std::invalid_argument(fmt::format(
          "{0} was made from {1} ({2}), which is no longer there, and the theory needs it. Say "
          "where it is now: spinlens validate {0} --set {2}=FILE",
          campaign.directory.string(), now.name, key));
    }
    if (config::entry_of(theory, key, now.name) == content->second) {
      recorded = now;
    } else {
      notes.push_back(fmt::format(
          "{} ({}) {}, and the theory comes from what it holds now.", now.name, key,
          is_same_path ? "has changed since the run" : "is not the table that the run read"));
    }
  };
  match("spectra.unlensed", campaign.config.spectra.unlensed, theory.spectra.unlensed);
  match("spectra.tensor", campaign.config.spectra.tensor, theory.spectra.tensor);
  return notes;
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
