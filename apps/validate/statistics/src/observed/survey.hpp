#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <spinlens/core/transform.hpp>

#include "inputs/configured_simulator.hpp"
#include "validate/validation.hpp"

/// The tests of observed_map, by the spectra of weighted maps.
namespace spinlens::validate {

/// Maps of the weights that one depth or hits map leads to. Each includes the pixels' areas, and
/// has a mean square of 1 over the sphere, so that a spectrum of weighted maps is near the sky's.
struct DepthWeights {
  DepthWeights(const Settings& settings, const Instrument& instrument, const Execution& execution);

  /// The apodized footprint.
  std::vector<double> taper;
  /// The relative rms of the noise. It is empty where that is uniform, and so are the next two.
  std::vector<double> depth;
  /// The taper, lowered in the noisiest pixels, and the taper over the depth.
  std::vector<double> lowered, whitening;

  [[nodiscard]] const std::vector<double>& of_signal() const {
    return depth.empty() ? taper : lowered;
  }
};

struct SurveyChannel {
  std::string name;
  const Instrument* instrument = nullptr;
  std::shared_ptr<const DepthWeights> weights;
};

/// What a campaign's observed_map was made with, as far as the theory's config says.
struct Survey {
  /// Throws config::Error if the mask or a table of the instrument has gone or changed.
  Survey(const CampaignResult& result, const Execution& execution);
  Survey(const Survey&) = delete;
  Survey& operator=(const Survey&) = delete;

  /// Reads the foregrounds. Those that have one table go into the settings, and `given` makes the
  /// others again. Throws config::Error, which names the key, if a file has gone or changed.
  void add_foregrounds(const CampaignResult& result);

  /// The first of the six rows that hold the signal of two channels, or a channel's noise.
  [[nodiscard]] static int signal_row(int earlier, int later) {
    return 6 * (later * (later + 3) / 2 + 1 + earlier);
  }
  [[nodiscard]] static int noise_row(int channel) { return signal_row(0, channel) - 6; }
  /// Those rows for one realization, up to `lmax`. Throws storage::DamagedFile.
  [[nodiscard]] Array measure(const storage::Location& location, std::int64_t index,
                              const Execution& execution);

  Settings settings;
  /// The last multipole that the grid resolves and the maps hold.
  int lmax;
  Transform transform;
  std::vector<SurveyChannel> channels;
  /// Null if no foreground is to be subtracted.
  std::unique_ptr<inputs::ConfiguredSimulator> given;
};

/// Adds the comparisons of the result's observed_map, or says why they cannot be made.
/// Returns what measures them, which is null if there are none.
std::unique_ptr<Survey> plan_observed(const CampaignResult& result,
                                      const std::optional<TheoryFile>& file, ComparisonPlan& plan,
                                      const Execution& execution);

/// What the sky's spectra should be before the beam, as the six rows of lensed_cl.
struct SkyTheory {
  /// Throws config::Error, with the reason, if there is no such theory.
  SkyTheory(const config::Config& config, const std::optional<TheoryFile>& file,
            const Execution& execution);

  std::array<Column, 6> lensed, unlensed;
  /// By how much the first four may be wrong, beyond the tolerance.
  std::array<Column, 6> uncertainty;
  /// What every comparison of the lensed sky has: its tolerance, its groups and its modes.
  Hypothesis common;
};

}  // namespace spinlens::validate
