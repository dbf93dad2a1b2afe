#pragma once

#include <memory>

#include <spinlens/core/machine.hpp>
#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// Throws std::invalid_argument unless the settings' reconstruction can be made.
void check_reconstruction(const Settings& settings);

/// The estimator that a model and an instrument call for. Its weights are the spectra of the lensed
/// gradient. Its filters allow for the noise, and leave out each multipole that has no power.
/// It is cheap until it is used, and then keeps its memory. One thread may use it at a time.
class ModelEstimator {
 public:
  /// The settings must outlive it, and have passed check_reconstruction before it is used.
  explicit ModelEstimator(const Settings& settings);
  ~ModelEstimator();

  /// Writes the two estimates into `memory`, or into its own if that is empty.
  Potentials<AlmView> estimate(const Teb<AlmView>& lensed, std::span<Complex> memory,
                               const Execution& execution);
  /// N0 for the model's skies, to which no noise is added.
  Potentials<std::vector<double>> noiseless_n0(const Execution& execution);

  [[nodiscard]] PlanMemory memory(bool holds_estimates, int workers);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// cl: (6, L), the rows of phi_estimate_cl. An empty field of the sky stands for zero.
void estimate_spectra(const Potentials<AlmView>& estimates, const Sky& sky, View2<double> cl,
                      const Execution& execution);

}  // namespace spinlens
