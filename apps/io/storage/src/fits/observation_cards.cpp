#include "fits/observation_cards.hpp"

#include <algorithm>
#include <cmath>

namespace spinlens::storage::fits {
namespace {

void add_noise_cards(const Instrument& instrument, Header& header) {
  const auto add_field = [&](const std::string& field, double uk_arcmin,
                             const std::optional<Knee>& knee) {
    header.add("NOISE_" + field, uk_arcmin * std::sqrt(instrument.splits),
               "[uK arcmin] white noise of this map");
    if (!knee) return;
    header.add("LKNEE_" + field, knee->degree, "power is white (1 + (l / LKNEE)^ALPHA)");
    header.add("ALPHA_" + field, knee->alpha);
  };
  if (instrument.noise_t.empty()) {
    add_field("T", instrument.noise_uk_arcmin, instrument.knee);
    add_field("P", instrument.polarization_noise_uk_arcmin, instrument.polarization_knee);
    if (instrument.knee || instrument.polarization_knee) {
      header.add("KNEELMIN", std::int64_t{instrument.knee_lmin}, "the power is flat below this l");
    }
  } else {
    header.add("NOISE", "TABLE", "NSPLITS times the noise_spectrum in CONFIG");
  }
  if (instrument.depth_map) header.add("DEPTH", "MAP", "depth_map in CONFIG multiplies the noise");
  if (instrument.hits_map) header.add("HITS", "MAP", "hits_map in CONFIG scales the noise");
}

}  // namespace

void add_observation_cards(const Record& record, const ProductLayout& layout, Header& header) {
  const auto observation = std::ranges::find(record.observations, layout.part, &Observation::name);
  if (!layout.info().is_observed || observation == record.observations.end()) return;
  const Instrument& instrument = *observation->instrument;
  if (!observation->channel.empty()) header.add("CHANNEL", observation->channel);
  header.add("SPLIT", std::int64_t{observation->split}, "counts from 0");
  header.add("NSPLITS", std::int64_t{instrument.splits});
  if (instrument.frequency_ghz) header.add("FREQ", *instrument.frequency_ghz, "[GHz]");
  if (instrument.beam_t.empty()) {
    header.add("BEAMFWHM", instrument.beam_fwhm_arcmin, "[arcmin] Gaussian beam");
  } else {
    header.add("BEAM", "TABLE", "the beam in CONFIG");
  }
  if (!instrument.pixel_window_t.empty()) {
    header.add("PIXWIN", "TABLE", "pixel_window in CONFIG multiplies the beam");
  }
  add_noise_cards(instrument, header);
}

}  // namespace spinlens::storage::fits
