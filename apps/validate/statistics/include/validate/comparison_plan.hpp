#pragma once

#include <optional>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/expected_spectra.hpp>
#include <spinlens/lensing/settings.hpp>

#include "campaign/status.hpp"
#include "config/config.hpp"
#include "validate/comparison.hpp"

namespace spinlens::validate {

inline constexpr double kBuiltInTolerance = 5e-4;
/// With the solar system's boost, which smooths the acoustic peaks by up to 4e-4.
inline constexpr double kBoostedTolerance = 1e-3;
/// For a table of theory, and for another program's maps.
inline constexpr double kFileTolerance = 2e-3;
/// For the amplitude of an estimate, and for that where phi is very strong or is not drawn anew
/// from its spectrum.
inline constexpr double kAmplitudeTolerance = 0.01;
inline constexpr double kUnusualLensTolerance = 0.1;
/// For that where planes are traced. The bispectrum of their phi biases its estimate.
inline constexpr double kTracedAmplitudeTolerance = 0.05;

/// The theory of traced planes takes each deflection for a Gaussian field. Its errors grow with the
/// mean square convergence: these times that, for the curl, for phi and for the lensed spectra.
inline constexpr double kRotationError = 1, kTracedPhiError = 0.2, kTracedLensingError = 0.5;
/// For the curl of traced planes, however weak they are.
inline constexpr double kRotationTolerance = 5e-3;

/// Comparisons that cannot be made.
struct Omission {
  /// As Hypothesis::name() gives them.
  std::vector<std::string> spectra;
  std::string reason;
};

/// What can be asked of a campaign, given which of its fields are drawn, given or shared.
struct ComparisonPlan {
  std::vector<Hypothesis> hypotheses;
  std::vector<Omission> omissions;
  std::vector<std::string> notes;

  /// Does nothing if there are no spectra.
  void omit(const std::vector<Spectrum>& spectra, const std::string& reason, bool lensed = false);
};

/// Whether the theory of a sky at rest serves. Over the full sky a boost changes the spectra only
/// at second order, unless the band limit is within its reach or a frequency lets it mix E into B.
bool has_negligible_boost(const config::Config& config);

/// Whether the curl is drawn from a table that is still there.
bool has_curl_table(const config::Config& config);

/// Why the mean of the lensed spectra is not a theory's, or nothing.
std::optional<std::string> lensed_obstacle(config::Config config, bool theory_is_file);

/// All but the estimates' comparisons. `settings` are the config's own, and `measured` are the
/// spectra that the realizations give. Throws std::invalid_argument if the file ends below lmax.
ComparisonPlan plan_comparisons(const config::Config& config, const Settings& settings,
                                const ProductSet& measured, const std::optional<TheoryFile>& file,
                                const Execution& execution);

/// The part of plan_comparisons that concerns the curl, and the phi of drawn planes.
void plan_lens(const config::Config& config, const Settings& settings, const ProductSet& measured,
               ComparisonPlan& plan, const Execution& execution);

/// Adds the comparisons of the estimates that these settings of the config make.
void plan_reconstruction(const config::Config& config, const Settings& settings,
                         ComparisonPlan& plan, const Execution& execution);

/// Sets Hypothesis::uncertainty where the theory may err by more than its usual tolerance, and adds
/// a note. The plan must hold only lensed spectra so far.
void allow_for_theory(const Settings& settings, bool theory_is_file, ComparisonPlan& plan,
                      const Execution& execution);

/// Adds the comparisons of a campaign's tracers, and names its modulations as left out.
/// `theory` is the recorded config with the overrides.
void plan_survey(const campaign::Campaign& campaign, const config::Config& theory,
                 ComparisonPlan& plan);

}  // namespace spinlens::validate
