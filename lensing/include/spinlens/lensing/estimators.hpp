#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include <spinlens/core/device.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/core/precision.hpp>
#include <spinlens/lensing/spectra.hpp>

namespace spinlens {

/// The pairs of fields that an estimator uses. `p` combines ee and eb, and `mv` combines all five.
/// `gmv` does too, but filters T and E jointly (Maniyar et al. 2021).
enum class Estimator { tt, te, tb, ee, eb, p, mv, gmv };
inline constexpr std::array<std::string_view, 8> kEstimatorNames{"tt", "te", "tb", "ee",
                                                                 "eb", "p",  "mv", "gmv"};

/// Chooses the estimator, and the range of multipoles that it uses.
struct Reconstruction {
  Estimator estimator = Estimator::mv;
  int lmin = 2;
  /// The highest multipole of the data that is used. The default is the band limit of the data,
  /// which a QuadraticEstimator takes from `total_cl`.
  std::optional<int> lmax;
  /// The band limit of the estimates. The default is `lmax`.
  std::optional<int> lmax_phi;

  [[nodiscard]] int last_estimate(int data_lmax) const {
    return lmax_phi.value_or(lmax.value_or(data_lmax));
  }
};

/// A pair of values: one for the lensing potential, and one for the curl potential.
template <class Field>
struct Potentials {
  Field phi, curl;

  template <std::constructible_from<const Field&> Other>
  operator Potentials<Other>() const {
    return {phi, curl};
  }
};

/// Estimates the lensing and curl potentials from a full sky (Okamoto & Hu 2003). It keeps its
/// tables between calls. Threads may share one estimator, and copies share the tables.
class QuadraticEstimator {
 public:
  /// Unfiltered fields are the observed ones with the beam divided out. Filtered fields have also
  /// been multiplied by their inverse covariance.
  enum class Input { unfiltered, filtered };

  /// The TT, EE and TE of `cl` are the estimator's weights. `total_cl` holds the spectra of the
  /// data, including noise. If its TE is empty, the TE of `cl` is used. `epsilon` bounds the
  /// relative error of each transform, and must lie in [1e-12, 1e-3]. With float32 it must be at
  /// least kMinSingleEpsilon. An infinite total power gives that multipole of its field no weight.
  /// Values outside lmin to lmax are ignored. Throws std::invalid_argument if a spectrum that the
  /// estimator needs is too short, if a weight is not finite or is zero everywhere, if a total
  /// power is not positive, or if no pair of fields has any weight.
  QuadraticEstimator(const Spectra& cl, const Spectra& total_cl, const Reconstruction& options,
                     double epsilon = 1e-10, const Execution& execution = {},
                     Precision precision = Precision::float64, Device device = Device::cpu);

  /// Writes the normalized estimates, whose band limit is lmax_phi. An empty input stands for zero,
  /// and an empty output is skipped. Throws std::invalid_argument if a field ends before a
  /// multipole that has weight, or is not finite there.
  void estimate(const Teb<AlmIn>& teb, const Potentials<AlmOut>& estimates,
                Input input = Input::unfiltered, const Execution& execution = {}) const;
  /// Writes the estimates that take one leg from each of two skies, averaged over both orders.
  void estimate(const Teb<AlmIn>& teb, const Teb<AlmIn>& other, const Potentials<AlmOut>& estimates,
                Input input = Input::unfiltered, const Execution& execution = {}) const;

  /// The normalization, which is the inverse of the response, for multipoles 0 to lmax_phi. It is
  /// zero where the response vanishes.
  [[nodiscard]] const Potentials<std::vector<double>>& norm() const;
  /// The noise bias N0: the power of the estimates for a Gaussian sky with the spectra `total_cl`.
  [[nodiscard]] const Potentials<std::vector<double>>& n0() const;

  /// The peak memory in bytes of one call of estimate. The inputs and outputs are not counted.
  [[nodiscard]] std::size_t memory(int threads = 0) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace spinlens
