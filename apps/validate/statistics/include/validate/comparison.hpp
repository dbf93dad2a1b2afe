#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <spinlens/lensing/products.hpp>

namespace spinlens::validate {

/// The first six are the rows of lensed_cl and unlensed_cl.
enum class Spectrum { tt, ee, bb, te, eb, tb, pp };

/// Where a comparison's errors come from.
enum class Errors {
  scatter,      ///< The realizations themselves, with Student's t
  chi_squared,  ///< The number of modes: exact for the power of a drawn Gaussian field
};

/// What one spectrum of a campaign should be. The arrays hold raw C_l from l = 0 to lmax.
struct Hypothesis {
  Spectrum spectrum = Spectrum::tt;
  bool lensed = false;
  std::vector<double> theory;
  /// The theory without lensing.
  std::vector<double> unlensed;
  /// What residuals are relative to: the theory, or for a cross spectrum the geometric mean of the
  /// two powers. Multipoles where it is zero are left out.
  std::vector<double> scale;
  /// Estimates the spectrum as lensed - unlensed + `unlensed`, in which cosmic variance cancels.
  bool paired = false;
  Errors errors = Errors::scatter;
  /// So many consecutive indices, or kShareAll, share a field and count as one sample.
  std::int64_t group = 1;
  /// The relative residual that the theory's own error may explain.
  double tolerance = 0;

  /// "lensed TT", "unlensed EE" or "phi".
  [[nodiscard]] std::string name() const;
  /// Whether the spectrum is a field's power rather than a cross spectrum.
  [[nodiscard]] bool is_power() const;
};

/// One test: a mean of C_l over a range of l, with weights (2 l + 1) / scale_l.
struct Band {
  int lmin = 0, lmax = 0;
  /// Broad bands overlap the narrow bins, which tile the range.
  bool broad = false;
  double theory = 0, unlensed = 0, scale = 0;
  /// These three are relative to `scale`. The test fails where |residual| exceeds `limit`, which
  /// holds both the tolerance and what chance may give.
  double residual = 0, error = 0, limit = 0;

  [[nodiscard]] double measured() const { return theory + residual * scale; }
  /// False for a residual that is not a number.
  [[nodiscard]] bool passed() const { return residual <= limit && -residual <= limit; }
};

struct Comparison {
  Hypothesis hypothesis;
  /// The number of independent samples.
  std::int64_t samples = 0;
  /// The narrow bins in rising order, then the broad bands. The last spans the whole range.
  std::vector<Band> bands;

  [[nodiscard]] int failures() const;
  /// The band whose residual is largest beside its limit.
  [[nodiscard]] const Band& worst() const;
  /// The median limit of the narrow bins.
  [[nodiscard]] double typical_limit() const;
};

/// Gathers one spectrum's band powers from realization after realization, in constant memory.
class BandAverager {
 public:
  explicit BandAverager(Hypothesis hypothesis);

  /// `spectra` holds lensed_cl and its companions. Indices must rise.
  void add(std::int64_t index, const Realization& spectra);

  [[nodiscard]] const Hypothesis& hypothesis() const { return hypothesis_; }
  [[nodiscard]] std::int64_t samples() const { return samples_ + (members_ > 0 ? 1 : 0); }
  /// The number of bands, or 0 while the samples are too few to give an error.
  [[nodiscard]] int tests() const;
  /// Sets limits that a right campaign exceeds with this probability in each band.
  /// Needs tests() > 0.
  [[nodiscard]] Comparison judge(double probability) const;

 private:
  struct Tally {
    Band band;
    double modes = 0;
    /// The sum of the residuals of the group that is being read.
    double pending = 0;
    /// Welford's running mean and sum of squared deviations, over finished groups.
    double mean = 0, squares = 0;

    void finish_group(std::int64_t members, std::int64_t sample);
  };

  Hypothesis hypothesis_;
  std::vector<Tally> tallies_;
  std::int64_t group_ = 0, members_ = 0, samples_ = 0;
};

}  // namespace spinlens::validate
