#pragma once

#include <array>
#include <optional>

#include <spinlens/lensing/model_estimator.hpp>

#include "reconstruct/measurement.hpp"
#include "simulations.hpp"

namespace spinlens::reconstruct {

/// What one pair of simulations a and b gives. c is a sky of the next pair, and d is the data.
enum class Term {
  power_a,  ///< The power of a's estimate, without its mean field
  power_b,
  gaussian_a,  ///< The N0 of a full sky with a's own spectra, to within a factor
  gaussian_b,
  with_data,  ///< Twice the powers of the estimates from d and a, and from d and b
  unrelated,  ///< Twice the power of that from a and c, whose mean is N0
  shared,     ///< Twice the power of that from a and b, whose mean is N0 + N1
  // The rest are of phi alone.
  between,     ///< The cross spectrum of a's and b's estimates
  with_input,  ///< That of their mean with their phi
  input,       ///< The power of their phi
};
inline constexpr int kTerms = 10;

/// The spectra of every Term, each from L = 0 to lmax_phi.
struct PairSpectra {
  explicit PairSpectra(std::size_t degrees) : values(degrees * 2 * kTerms) {}

  /// Potential 0 is phi, and 1 is the curl.
  std::span<double> of(Term term, int potential) {
    return View2<double>(values, 2L * kTerms)[2 * static_cast<int>(term) + potential];
  }

  Column values;
};

/// Applies the estimator to the data and the simulations. It holds four skies at most.
class PairEstimator {
 public:
  /// All three must outlive it. It finds the mean field, from four pairs or more.
  PairEstimator(const Simulations& simulations, ModelEstimator& estimator, const FilteredSky& data,
                const Execution& execution);

  /// Of the pair at this place among Simulations::pairs.
  PairSpectra spectra(std::size_t place);
  /// The power of the data's estimates, and its phi, each without the mean field.
  std::pair<std::array<Column, 2>, Alm> of_data();

 private:
  /// Of phi and of the curl.
  using Estimate = std::array<Alm, 2>;

  Estimate estimate(const FilteredSky& first, const FilteredSky& second);
  /// Adds `factor` times the cross spectrum.
  void add_power(const Alm& first, AlmView second, double factor, std::span<double> cl) const;

  const Simulations& simulations_;
  ModelEstimator& estimator_;
  const FilteredSky& data_;
  Execution execution_;
  int lmax_;
  /// Two independent mean fields, from the b of the first pairs at even and at odd places.
  std::array<Estimate, 2> halves_;
  std::size_t half_count_;
};

}  // namespace spinlens::reconstruct
