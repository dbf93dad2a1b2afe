#pragma once

#include <optional>

#include <spinlens/lensing/settings.hpp>

#include "lensing/inference/leg_product.hpp"

namespace spinlens {

/// The estimator that a model and an instrument call for. Its weights are the spectra of the lensed
/// gradient. Its filters allow for the noise, and leave out each multipole that has no power.
struct ModelEstimator {
  /// Throws std::invalid_argument if the model lacks a spectrum that the estimator needs.
  ModelEstimator(const Settings& settings, const Execution& execution);

  /// N0 for the model's skies, to which no noise is added.
  [[nodiscard]] PotentialSpectra noiseless_n0(const Execution& execution) const;

  Spectra lensed, raised, lowered;
  Legs legs;
  PotentialSpectra norm;
};

/// Throws std::invalid_argument unless the settings' reconstruction can be made.
void check_reconstruction(const Settings& settings);

/// Makes the estimates of a model's skies. It is a cheap plan until it is run, and then keeps its
/// memory. The settings must outlive it, and have passed check_reconstruction before a run.
class Reconstructor {
 public:
  explicit Reconstructor(const Settings& settings) : settings_(settings) {}

  /// Writes the two estimates into `memory`, or into its own if that is empty.
  Potentials<AlmView> run(const Teb<AlmView>& lensed, std::span<Complex> memory,
                          const Execution& execution);

  [[nodiscard]] PlanMemory memory(bool holds_estimates, int workers);

 private:
  [[nodiscard]] EstimatorShape shape() const { return {settings_.reconstruction, settings_.lmax}; }
  LegProduct& product();

  const Settings& settings_;
  std::optional<ModelEstimator> estimator_;
  std::optional<LegProduct> product_;
  Buffer<Complex> estimates_;
};

/// cl: (6, L), the rows of phi_estimate_cl. An empty field of the sky stands for zero.
void estimate_spectra(const Potentials<AlmView>& estimates, const Sky& sky, View2<double> cl,
                      const Execution& execution);

}  // namespace spinlens
