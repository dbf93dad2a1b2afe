#pragma once

#include <memory>

#include <spinlens/core/machine.hpp>
#include <spinlens/lensing/filter.hpp>
#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// Throws std::invalid_argument unless the settings' reconstruction can be made.
void check_reconstruction(const Settings& settings);

/// For each value of a map, the factor on the rms of the noise in the observed_map that is
/// filtered. It is zero outside the footprint, which is what the masks and the hits leave.
std::vector<double> filtered_depth(const Settings& settings);
/// The solid angle of each pixel in that footprint, and zero outside it.
std::vector<double> filtered_areas(const Settings& settings);

/// The estimator that a model and an instrument call for. Its weights are the spectra of the lensed
/// gradient. Its filters allow for the noise, and leave out each multipole that has no power.
/// For observed_map, its normalization and N0 are means over the footprint.
/// It is cheap until it is used, and then keeps its memory. One thread may use it at a time.
class ModelEstimator {
 public:
  /// The settings must outlive it, and have passed check_reconstruction before it is used.
  explicit ModelEstimator(const Settings& settings);
  ~ModelEstimator();

  /// The lensed spectra of the model, and the same with the foregrounds that the data hold.
  const Spectra& lensed_spectra(const Execution& execution);
  const Spectra& sky_spectra(const Execution& execution);

  /// The filter of the observed_map that the settings choose. It is made anew.
  Filter optimal_filter(const Execution& execution);
  /// Divides a full sky by its covariance. The outputs end at the reconstruction's lmax.
  void filter(const Teb<AlmView>& lensed, const Teb<AlmRef>& filtered, const Execution& execution);
  /// Writes the two estimates into `memory`, or into its own if that is empty.
  Potentials<AlmRef> estimate(
      const Teb<AlmView>& teb, std::span<Complex> memory, const Execution& execution,
      QuadraticEstimator::Input input = QuadraticEstimator::Input::unfiltered);
  /// Writes the most probable phi of that observed_map's T, Q and U, and returns the template of
  /// the lensing B modes. The first call also finds the mean field.
  Alm estimate_iteratively(std::span<const double> maps, AlmRef phi, const Execution& execution);
  /// The estimates that take one leg from each of two filtered skies, averaged over both orders.
  void estimate_between(const Teb<AlmView>& first, const Teb<AlmView>& second,
                        const Potentials<AlmRef>& estimates, const Execution& execution);
  /// The power of the estimates from Gaussian data, within the footprint. That of lensed_alm has no
  /// noise, and that of observed_map includes the error of the mean field.
  const Potentials<std::vector<double>>& n0(const Execution& execution);
  /// The same for a full sky that has the spectra of these filtered fields.
  Potentials<std::vector<double>> n0_of(const Teb<AlmView>& filtered, const Execution& execution);
  /// For each L, the footprint's mean square of the response to phi, over the square of its mean.
  std::vector<double> response_contrast(const Execution& execution);

  [[nodiscard]] PlanMemory memory(bool holds_estimates, int workers);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// cl: (6, L), the rows of phi_estimate_cl. An empty field of the sky stands for zero.
void estimate_spectra(const Potentials<AlmView>& estimates, const Sky& sky, View2<double> cl,
                      const Execution& execution);

}  // namespace spinlens
