#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/spectra.hpp>

namespace spinlens {

/// The pairs of fields that an estimator uses. `p` is ee and eb together, and `mv` is all five.
enum class Estimator { tt, te, tb, ee, eb, p, mv };
inline constexpr std::array<std::string_view, 7> kEstimatorNames{"tt", "te", "tb", "ee",
                                                                 "eb", "p",  "mv"};

/// Which estimator is applied, and to which multipoles.
struct Reconstruction {
  Estimator estimator = Estimator::mv;
  int lmin = 2;
  /// By default, that of the data. A QuadraticEstimator takes it from `total_cl`.
  std::optional<int> lmax;
  /// Where the estimates end. By default, at `lmax`.
  std::optional<int> lmax_phi;

  [[nodiscard]] int last_estimate(int data_lmax) const {
    return lmax_phi.value_or(lmax.value_or(data_lmax));
  }
};

/// One thing for the lensing potential, and one for the curl potential.
template <class Field>
struct Potentials {
  Field phi, curl;
};

/// Estimates the lensing and curl potentials from a full sky (Okamoto & Hu 2003). It keeps its
/// tables for the next call. Threads may share one, and copies share their tables.
class QuadraticEstimator {
 public:
  /// What the given fields are: as observed, without their beam, or divided by their covariance.
  enum class Input { unfiltered, filtered };

  /// The TT, EE and TE of `cl` are the weights. `total_cl` has the spectra of the data with their
  /// noise, and if its TE is empty then that of `cl` is used. `epsilon` bounds the relative error
  /// of each transform, and lies in [1e-12, 1e-3]. Throws std::invalid_argument if a spectrum that
  /// the estimator needs is too short, not finite, a weight of zeros or a power that is not
  /// positive.
  QuadraticEstimator(const Spectra& cl, const Spectra& total_cl, const Reconstruction& options,
                     double epsilon = 1e-10, const Execution& execution = {});

  /// The normalized estimates, which end at lmax_phi. An empty output is not written, and an empty
  /// field stands for zero. Throws std::invalid_argument for a field that ends below lmax, or that
  /// is not finite between lmin and lmax.
  void estimate(const Teb<AlmView>& teb, const Potentials<AlmRef>& estimates,
                Input input = Input::unfiltered, const Execution& execution = {}) const;
  /// The same with one leg from each of two skies, averaged over both orders.
  void estimate(const Teb<AlmView>& teb, const Teb<AlmView>& other,
                const Potentials<AlmRef>& estimates, Input input = Input::unfiltered,
                const Execution& execution = {}) const;

  /// One over the response, from L = 0 to lmax_phi. It is zero where there is no response.
  [[nodiscard]] const Potentials<std::vector<double>>& norm() const;
  /// The power of the estimates for a Gaussian sky with the spectra `total_cl`.
  [[nodiscard]] const Potentials<std::vector<double>>& n0() const;

  /// The peak bytes of an estimate, without its arguments.
  [[nodiscard]] std::size_t memory(int threads = 0) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace spinlens
