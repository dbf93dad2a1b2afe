#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <spinlens/lensing/products.hpp>
#include <spinlens/lensing/spectra.hpp>

#include "validate/screening.hpp"

namespace spinlens::validate {

/// The first six are the rows of lensed_cl and unlensed_cl. Those of the estimates are
/// their cross spectra with the potentials themselves.
enum class Spectrum { tt, ee, bb, te, eb, tb, pp, tp, ep, phi_estimate, curl_estimate, tracer };

struct SpectrumInfo {
  /// As in a table of spectra, and as in a sentence.
  std::string_view symbol, name;
  /// The powers of its two fields.
  Spectrum first, second;
  /// Null unless a table of theory holds it.
  std::vector<double> Spectra::*column = nullptr;
};

const SpectrumInfo& spectrum_info(Spectrum spectrum);

/// The two fields of a tracer's spectrum. Field 0 is phi, and the tracers follow.
struct TracerPair {
  int earlier = 0, later = 0;
  /// As in their table, where phi is P.
  std::string earlier_name, later_name;

  /// Where a realization's spectra hold this one: those with phi lie under phi_alm, which they
  /// need, and the others under tracer_alm.
  [[nodiscard]] Product product() const {
    return earlier == 0 ? Product::phi_alm : Product::tracer_alm;
  }
  [[nodiscard]] int row() const {
    return earlier == 0 ? later - 1 : later * (later - 1) / 2 + earlier - 1;
  }
};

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
  /// What the aliasing of a map may add to that, and a theory that is less sure than usual.
  /// Each is empty for none.
  std::vector<double> aliasing, uncertainty;
  /// The noise of an estimate, which lowers the weight of a multipole. Empty for other spectra.
  std::vector<double> n0;
  TracerPair tracers;
  /// Whether each sky scatters about the theory by no more than its cosmic variance.
  bool has_cosmic_variance = false;
  /// Whether all skies come from one distribution, so that each can be held against the others.
  bool has_like_skies = false;
  /// How many modes of the unlensed CMB, and of phi, make what lensing adds to a band that ends at
  /// l. Both are empty for a Gaussian field.
  std::vector<double> cmb_modes, lens_modes;

  /// The number of the sample that a realization belongs to.
  [[nodiscard]] std::int64_t group_of(std::int64_t index) const;
  /// The weight of a multipole's relative residual: 2 l + 1 where there is no noise.
  [[nodiscard]] double weight(int l) const;
  /// Such as "lensed TT", "unlensed EE", "phi", "T x phi", "reconstructed phi" or "tracer Pxg".
  [[nodiscard]] std::string name() const;
  /// Whether the spectrum is a field's power rather than a cross spectrum.
  [[nodiscard]] bool is_power() const;
};

/// One test: a mean of C_l over a range of l, with weights Hypothesis::weight(l) / scale_l.
struct Band {
  int lmin = 0, lmax = 0;
  /// Broad bands overlap the narrow bins, which tile the range.
  bool broad = false;
  double theory = 0, unlensed = 0, scale = 0;
  /// These three are relative to `scale`. The test fails where |residual| exceeds `limit`, which
  /// holds both the tolerance and what chance may give.
  double residual = 0, error = 0, limit = 0;
  double tolerance = 0;

  [[nodiscard]] double measured() const { return theory + residual * scale; }
  /// False for a residual that is not a number.
  [[nodiscard]] bool passed() const { return residual <= limit && -residual <= limit; }
};

/// A relative error or residual below this is rounding.
inline constexpr double kNoScatter = 1e-7;
/// The covariance of the bins takes so many more samples than there are bins.
inline constexpr int kSpareSamples = 8;

/// How well the narrow bins fit together, with no allowance for the tolerance.
struct ChiSquared {
  double value = 0;
  int bins = 0;
  /// That of a worse fit, if the theory is exact.
  double probability = 0;
};

/// The narrow bins of each realization, row after row.
struct BandPowers {
  std::vector<std::int64_t> indices;
  /// Of the spectrum as it was measured, and of the estimate that was tested.
  std::vector<double> plain, tested;
};

struct Comparison {
  Hypothesis hypothesis;
  /// The number of independent samples.
  std::int64_t samples = 0;
  /// The narrow bins in rising order, then the broad bands. The last spans the whole range.
  std::vector<Band> bands;
  /// Absent where the samples are too few for the covariance of the bins.
  std::optional<ChiSquared> chi_squared;
  /// The plain mean of the measured spectrum, and of an estimate's own power.
  std::vector<double> mean, mean_estimate_power;
  /// Empty unless they were asked for.
  BandPowers band_powers;

  [[nodiscard]] int narrow_bins() const;
  [[nodiscard]] int failures() const;
  /// The band whose residual is largest beside its limit.
  [[nodiscard]] const Band& worst() const;
};

/// What is kept of each realization.
struct SkyRecords {
  /// One band's values, one for each realization.
  struct Column {
    /// The residual of the spectrum as it was measured, and that of a paired estimate.
    std::vector<double> plain, paired;
    /// For an estimate of phi: its cross spectrum over phi's own power, and the error of that.
    std::vector<double> amplitude, noise;

    [[nodiscard]] const std::vector<double>& tested() const {
      return paired.empty() ? plain : paired;
    }
  };

  std::vector<std::int64_t> indices;
  std::vector<Column> bands;
  std::vector<std::vector<double>> fingerprints;
};

/// Gathers one spectrum's band powers from realization after realization.
class BandAverager {
 public:
  explicit BandAverager(Hypothesis hypothesis, bool keeps_band_powers = false);

  /// `spectra` holds products of the kind spectrum. A realization that lacks one which the
  /// hypothesis needs is passed over. Indices must rise.
  void add(std::int64_t index, const Realization& spectra);

  [[nodiscard]] const Hypothesis& hypothesis() const { return hypothesis_; }
  [[nodiscard]] std::int64_t samples() const { return samples_; }
  /// The number of bands, or 0 while there is no realization.
  [[nodiscard]] int tests() const { return samples() > 0 ? static_cast<int>(bands_.size()) : 0; }
  /// The plain mean of the measured spectrum.
  [[nodiscard]] std::vector<double> mean() const;
  /// Whether the samples are enough to give their mean an error.
  [[nodiscard]] bool has_errors() const;
  /// Sets limits that a right campaign exceeds with this probability in each band.
  /// Needs has_errors().
  [[nodiscard]] Comparison judge(double probability) const;
  /// Tests the single realizations. Together with the bound that cosmic variance puts on the limits
  /// of `judge`, that adds at most half of the probability again. Needs tests() > 0.
  [[nodiscard]] Screening screen(double probability) const;

 private:
  /// The weighted mean over a band of value(l) / scale_l.
  template <class Value>
  [[nodiscard]] double relative_mean(std::size_t band, const Value& value) const;
  /// The arguments are the spectra of the estimate, of the estimate with phi, and of phi.
  void add_amplitude(std::size_t band, const double* power, const double* cross, const double* phi);
  /// The tested residuals of each sample, row after row. A group of skies gives their mean.
  [[nodiscard]] std::vector<double> sample_residuals() const;
  [[nodiscard]] BandPowers band_powers() const;

  Hypothesis hypothesis_;
  bool keeps_band_powers_;
  std::vector<Band> bands_;
  /// The sum of the weights of each band.
  std::vector<double> modes_;
  std::vector<double> sum_, estimate_power_sum_;
  SkyRecords skies_;
  std::int64_t samples_ = 0;
};

}  // namespace spinlens::validate
