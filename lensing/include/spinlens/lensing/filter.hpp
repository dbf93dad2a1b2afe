#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/geometry.hpp>
#include <spinlens/core/precision.hpp>
#include <spinlens/lensing/spectra.hpp>

namespace spinlens {

inline constexpr double kMinFilterTolerance = 1e-8;
inline constexpr double kMaxFilterTolerance = 0.1;

struct FilterOptions {
  /// b_l from l = 0 to at least lmax. An empty one is 1.
  std::vector<double> beam_t, beam_p;
  /// The TT, EE and BB of isotropic noise, which is not beamed. An empty one is zero.
  Spectra noise_cl;
  /// B below this multipole is marginalized.
  int lmin_b = 2;
  /// The bound on the relative error of the filtered fields, in each half octave of l.
  double tolerance = 1e-3;
};

/// The optimal filter of maps d = B s + n, where B is the beam and the synthesis, s has the spectra
/// `cl`, and n is uneven white noise plus any isotropic noise. T's monopole and dipole are
/// marginalized. docs/filtering.md has the method. Threads may share one, and copies share its
/// preconditioner.
class Filter {
 public:
  /// inverse_variance: (T, or Q and U, or T, Q and U; pixel), and zero where the sky is masked.
  /// Throws std::invalid_argument for a weight that is negative or not finite, a map with no
  /// weight, a grid without weights, or spectra that are too short or are no covariance.
  Filter(const Spectra& cl, const Geometry& grid, int lmax, MapsIn inverse_variance,
         const FilterOptions& options = {}, const Execution& execution = {});

  [[nodiscard]] int lmax() const;
  /// 1, 2 or 3.
  [[nodiscard]] int maps() const;

  /// Writes B^T Cov^-1 d, and returns the number of iterations. The maps have the shape of the
  /// weights, and what they hold where those are zero is ignored. Each output ends at lmax or
  /// below, and a field that the maps lack comes out as zero.
  /// Throws std::invalid_argument for data that are not finite or cannot be in the weights' unit,
  /// and std::runtime_error if the solve does not reach the tolerance.
  int operator()(MapsIn maps, const Teb<AlmRef>& filtered, const Execution& execution = {}) const;

  /// Writes the Wiener-filtered sky, which is the spectra times the filtered fields.
  void wiener(const Teb<AlmView>& filtered, const Teb<AlmRef>& sky) const;

  /// About the peak bytes of making and using a filter, without its arguments and its results.
  static std::size_t memory(const Geometry& grid, int lmax, int maps, std::int64_t observed_pixels,
                            int threads = 0);

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace spinlens
