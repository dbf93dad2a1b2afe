#pragma once

#include <array>
#include <valarray>
#include <vector>

#include "bands.hpp"
#include "pair_spectra.hpp"

namespace spinlens::reconstruct {

/// Turns the power of the data's estimates into band powers with a covariance.
class Debiasing {
 public:
  /// A value for each band.
  using Row = std::valarray<double>;

  /// The bands must outlive it.
  explicit Debiasing(const Bands& bands) : bands_(bands) {}

  void add(PairSpectra pair);
  /// Fills in the bands and the powers. `contrast` is ModelEstimator::response_contrast.
  void finish(const std::array<Column, 2>& data_power, const Column& contrast,
              Measurement& result) const;

 private:
  /// One for each pair.
  [[nodiscard]] const std::vector<Row>& rows(Term term, int potential = 0) const {
    return rows_[potential][static_cast<int>(term)];
  }
  /// What a band's signal is multiplied by, and the relative variance with which that is known.
  [[nodiscard]] std::pair<Row, Row> normalization(const Column& contrast) const;
  /// Those of phi, or with phi's amplitude those of the curl.
  [[nodiscard]] BandPowers powers(std::optional<double> amplitude, const Column& data_power,
                                  const Row& norm, const Row& norm_variance) const;

  const Bands& bands_;
  std::array<std::array<std::vector<Row>, kTerms>, 2> rows_;
};

}  // namespace spinlens::reconstruct
