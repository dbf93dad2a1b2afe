#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <spinlens/lensing/products.hpp>
#include <spinlens/lensing/spectra.hpp>

namespace spinlens::validate {

/// A value for each l from 0.
using Column = std::vector<double>;

/// The first six are the rows of lensed_cl and unlensed_cl. Those of the estimates are
/// their cross spectra with the potentials themselves.
enum class Spectrum {
  tt,
  ee,
  bb,
  te,
  eb,
  tb,
  pp,
  tp,
  ep,
  phi_estimate,
  curl_estimate,
  tracer,
  curl,
  born_phi
};

struct SpectrumInfo {
  /// As in a table of spectra, and as in a sentence.
  std::string_view symbol, name;
  /// The powers of its two fields.
  Spectrum first, second;
  /// Null unless a table of theory holds it.
  std::vector<double> Spectra::*column = nullptr;
};

const SpectrumInfo& spectrum_info(Spectrum spectrum);
/// Zero for a spectrum that the table does not have.
Column column_of(const Spectra& cl, Spectrum spectrum);
/// Hypothesis::scale. BB and phi can be held against zero too, on the scale of EE and of the
/// built-in phi.
Column scale_of(const Spectra& cl, Spectrum spectrum);
bool has_power(const Column& cl);

/// The two fields of a tracer's spectrum. Field 0 is phi, and the tracers follow.
struct TracerPair {
  int earlier = 0, later = 0;
  /// As in their table, where phi is P.
  std::string earlier_name, later_name;
  /// The phi that the tracers follow, which is born_phi_alm where planes are traced.
  Product phi = Product::phi_alm;

  /// Where a realization's spectra hold this one: those with phi lie under phi_alm, and the others
  /// under tracer_alm.
  [[nodiscard]] Product product() const {
    return earlier == 0 ? Product::phi_alm : Product::tracer_alm;
  }
  [[nodiscard]] int row() const {
    return earlier == 0 ? later - 1 : later * (later - 1) / 2 + earlier - 1;
  }
};

/// A spectrum of weighted maps of observed_map.
struct ObservedSpectrum {
  enum Kind {
    one_map,   ///< A channel without splits, whose power includes its noise
    splits,    ///< The mean of the cross spectra of a channel's splits
    channels,  ///< The cross spectrum of two channels
    noise,     ///< That of the mean of a channel's splits, from their differences
  };

  /// "f090" or "f090 x f150". It is empty for an instrument without channels.
  std::string channels_name;
  Kind kind = one_map;
  /// Where a realization's spectra hold it, under observed_map.
  int row = 0;
  /// The share of a full sky's modes that the weights leave, and how many maps give as many each.
  double sky_fraction = 1;
  int maps = 1;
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
  /// The share of the sky that an estimate covers, by which its spectra are divided.
  double estimated_share = 1;
  TracerPair tracers;
  /// Whether each sky scatters about the theory by no more than its cosmic variance.
  bool has_cosmic_variance = false;
  /// Whether all skies come from one distribution, so that each can be held against the others.
  bool has_like_skies = false;
  /// How many modes of the unlensed CMB, and of phi, make what lensing adds to a band that ends at
  /// l. Both are empty for a Gaussian field.
  std::vector<double> cmb_modes, lens_modes;
  std::optional<ObservedSpectrum> observed;
  /// The part of `scale` that a weight brings from other multipoles, where it may rest on few
  /// modes.
  std::vector<double> leakage;

  /// The number of the sample that a realization belongs to.
  [[nodiscard]] std::int64_t group_of(std::int64_t index) const;
  /// The weight of a multipole's relative residual: 2 l + 1 where there is no noise.
  [[nodiscard]] double weight(int l) const;
  /// Such as "lensed TT", "unlensed EE", "phi", "T x phi", "reconstructed phi", "tracer Pxg",
  /// "observed TT f090 x f150" or "noise BB f090".
  [[nodiscard]] std::string name() const;
  /// Whether the spectrum is a field's power rather than a cross spectrum.
  [[nodiscard]] bool is_power() const;
  [[nodiscard]] bool is_noise() const {
    return observed && observed->kind == ObservedSpectrum::noise;
  }
  /// Whether it is a TT, EE or BB that lensing changes.
  [[nodiscard]] bool tests_lensed_sky() const {
    return (lensed || (observed && !is_noise())) && spectrum <= Spectrum::bb;
  }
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
  /// The sum of its weights.
  double modes = 0;
  /// For each realization, the residual of its spectrum and that of the estimate which is tested.
  std::vector<double> plain, tested;
  /// For each estimate of phi, its cross spectrum over phi's own power, and the error of that.
  std::vector<double> amplitude, noise;

  [[nodiscard]] double measured() const { return theory + residual * scale; }
  /// False for a residual that is not a number.
  [[nodiscard]] bool passed() const { return residual <= limit && -residual <= limit; }
};

/// A relative error or residual below this is rounding.
inline constexpr double kNoScatter = 1e-7;
/// The covariance of the bins takes so many more samples than there are bins.
inline constexpr int kSpareSamples = 8;
/// The share of a band's false alarms that each of the five tests beside Student's may add.
inline constexpr double kFurtherTestShare = 0.1;

/// How well the narrow bins fit together, with no allowance for the tolerance.
struct ChiSquared {
  double value = 0;
  int bins = 0;
  /// That of a worse fit, if the theory is exact.
  double probability = 0;
};

/// Gathers one spectrum's band powers from realization after realization, and then judges them.
struct Comparison {
  /// The bands span the multipoles from 2 up where the scale is positive.
  explicit Comparison(Hypothesis expected);

  /// `spectra` holds products of the kind spectrum. A realization that lacks one which the
  /// hypothesis needs is passed over. Indices must rise.
  void add(std::int64_t index, const Realization& spectra);
  /// Whether the samples are enough to give their mean an error.
  [[nodiscard]] bool has_errors() const {
    return samples >= (hypothesis.errors == Errors::scatter ? 2 : 1);
  }
  /// Sets the residuals, and limits that a right campaign exceeds with this probability in each
  /// band. Needs has_errors().
  void judge(double probability);

  [[nodiscard]] std::span<const Band> narrow_bins() const;
  [[nodiscard]] int failures() const;
  /// The band whose residual is largest beside its limit.
  [[nodiscard]] const Band& worst() const;
  /// One of the two sums, over the number of realizations.
  [[nodiscard]] Column mean(Column total) const;
  /// The sum over a band of value(l) / scale_l, with the hypothesis's weights.
  [[nodiscard]] double relative_sum(const Band& band, const auto& value) const {
    double total = 0;
    for (int l = band.lmin; l <= band.lmax; ++l) {
      if (hypothesis.scale[l] > 0) total += hypothesis.weight(l) * value(l) / hypothesis.scale[l];
    }
    return total;
  }
  [[nodiscard]] double relative_mean(const Band& band, const auto& value) const {
    return relative_sum(band, value) / band.modes;
  }

  Hypothesis hypothesis;
  /// The narrow bins in rising order, then the broad bands. The last spans the whole range.
  std::vector<Band> bands;
  std::vector<std::int64_t> indices;
  /// For each realization, what tells its power from that of another sky.
  std::vector<std::vector<double>> fingerprints;
  /// The number of independent samples.
  std::int64_t samples = 0;
  /// Over the realizations: of the measured spectrum, and of an estimate's own power.
  Column sum, estimate_power_sum;
  /// Absent where the samples are too few for the covariance of the bins.
  std::optional<ChiSquared> chi_squared;
};

}  // namespace spinlens::validate
