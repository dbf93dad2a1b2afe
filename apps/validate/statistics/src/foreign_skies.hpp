#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <spinlens/lensing/model_estimator.hpp>
#include <spinlens/lensing/settings.hpp>

#include "inputs/sky_file.hpp"
#include "validate/validation.hpp"

namespace spinlens::validate {

/// The skies that another program wrote, and what can be asked of them. Each call throws
/// std::invalid_argument for a bad request or a bad file.
class ForeignSkies {
 public:
  /// `overrides` say what the skies were made from. Every file must exist.
  ForeignSkies(const MapsRequest& request, std::vector<std::string> overrides,
               bool has_theory_file);
  ForeignSkies(const ForeignSkies&) = delete;
  ForeignSkies& operator=(const ForeignSkies&) = delete;

  [[nodiscard]] const config::Config& config() const { return config_; }
  [[nodiscard]] const Settings& settings() const { return settings_; }

  /// Call it once, before `read`. Adds to `beyond_grid` what the grid is too coarse for.
  ComparisonPlan plan(const std::optional<TheoryFile>& file, std::vector<std::string>& beyond_grid,
                      const Execution& execution);

  /// lensed_cl, and with the potentials also phi_cl and phi_estimate_cl. What is odd about the
  /// first sky goes to `notes`.
  Realization read(std::int64_t index, std::vector<std::string>& notes, const Execution& execution);

 private:
  struct Files {
    Files(const std::string& option, const std::string& text, const MapsRequest& request,
          inputs::SkyContent content);

    config::IndexedPath pattern;
    inputs::SkyLayout layout;
  };

  /// Leaves out of a lensed spectrum what the grid aliases too much, and allows for the rest.
  /// Returns the last multipole that is left.
  int fit_to_grid(Hypothesis& hypothesis, const std::array<std::vector<double>, 3>& aliasing) const;
  void plan_phi(int last_judged, ComparisonPlan& plan, const Execution& execution);

  std::int64_t first_;
  Files cmb_;
  std::optional<Files> phi_;
  config::CmbUnit unit_;
  std::vector<std::string> assumptions_;
  config::Config config_;
  Settings settings_;
  /// Where the analyses of the CMB and of phi end.
  int cmb_lmax_, phi_lmax_ = 0;
  std::optional<ModelEstimator> estimator_;
};

/// The lmax_buffer whose theory is nearest to the mean lensed BB, or to TT where there is no BB.
/// Both grow with the buffer. Absent if neither was measured.
std::optional<int> best_fitting_buffer(std::span<const BandAverager> averagers, Settings settings,
                                       const std::optional<TheoryFile>& file,
                                       const Execution& execution);

/// A multipole whose power a grid changes by more than this share cannot be judged.
inline constexpr double kMostAliasing = 0.01;

/// The share by which analysing a lensed map on this grid changes TT, EE and BB, for each l up to
/// `lmax`. It is measured in narrow bins, on one Gaussian sky with the settings' lensed spectra.
std::array<std::vector<double>, 3> grid_aliasing(const Settings& settings,
                                                 const inputs::SkyLayout& layout, int lmax,
                                                 const Execution& execution);

}  // namespace spinlens::validate
