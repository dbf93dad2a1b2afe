#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "validate/comparison.hpp"

/// The parts of a BandAverager: its bands, their covariance, and the tests of single skies.
namespace spinlens::validate {

/// The ranges that are tested, in the order of Comparison::bands, with nothing else filled in.
/// They span the multipoles from 2 up where `scale` is positive, and each holds one at least.
std::vector<Band> make_bands(const std::vector<double>& scale);

/// Of the columns of a table of samples.
struct Moments {
  Moments(const std::vector<double>& rows, std::size_t columns);

  std::vector<double> mean;
  /// Row after row, with n - 1 in the denominator. It is not a number for one sample.
  std::vector<double> covariance;
};

/// `covariance` is that of all the bands. Absent for too few samples, or bins without scatter.
std::optional<ChiSquared> fit_of(const Comparison& comparison, std::vector<double> covariance);

/// What tells one sky's power from another's: the logarithms of its lowest multipoles, in units of
/// their cosmic variance. It is empty for a cross spectrum, and for a power of zero.
std::vector<double> fingerprint(const Hypothesis& hypothesis, const double* cl);

/// Tests each realization, and their scatter. `samples` of them are independent. In each band,
/// right ones fail each of the tests with at most this probability, however many they are.
Screening screen_skies(const Hypothesis& hypothesis, std::span<const Band> bands,
                       const SkyRecords& skies, std::int64_t samples, double probability);

}  // namespace spinlens::validate
