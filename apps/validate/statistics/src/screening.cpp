
#include <algorithm>
#include <cmath>
#include <map>

#include "band_statistics.hpp"
#include "cosmic_variance.hpp"
#include "quantiles.hpp"

namespace spinlens::validate {
namespace {

/// A Gaussian's standard deviation over its median deviation, and the share of the samples that
/// would give the former as precisely.
constexpr double kSigmaPerMedian = 1.4826;
constexpr double kMedianEfficiency = 0.367;
/// A paired estimate rests on the modes at the edges of its band, which are fewer than the band's.
constexpr double kPairedTails = 1.5;
/// The noise of an estimate is itself made of the potential, so its multipoles are not independent.
constexpr double kEstimateTails = 1.5;

/// What is not a number counts as infinite.
double median(std::vector<double> values) {
  std::ranges::replace_if(
      values, [](double value) { return std::isnan(value); }, INFINITY);
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

class SkyScreen {
 public:
  SkyScreen(const Hypothesis& hypothesis, const SkyRecords& skies, std::int64_t samples,
            double probability)
      : h_(hypothesis),
        skies_(skies),
        samples_(static_cast<double>(samples)),
        probability_(probability),
        tail_(probability / 2 / static_cast<double>(skies.indices.size())),
        sigmas_(normal_quantile(tail_)) {}

  void test_band(const Band& band, const SkyRecords::Column& column) {
    const CosmicVariance variance(h_, band);
    if (h_.has_cosmic_variance && h_.spectrum == Spectrum::phi_estimate) {
      hold_amplitudes(band, column, variance);
    } else if (h_.has_cosmic_variance) {
      const Range range = variance.residual(1, sigmas_);
      for (std::size_t i = 0; i < column.plain.size(); ++i) hold(i, band, column.plain[i], range);
      hold_scatter(band, column.plain, range);
    }
    if (h_.has_like_skies) hold_together(band, column.tested(), variance);
  }

  [[nodiscard]] Screening result() const {
    Screening screening{.spectrum = h_.name()};
    for (const auto& entry : worst_) screening.outliers.push_back(entry.second.outlier);
    if (worst_.empty()) screening.scatter = scatter_;
    return screening;
  }

 private:
  struct Worst {
    Outlier outlier;
    /// Cosmic variance comes first, as the plainer cause. Then the residual over its limit.
    std::pair<bool, double> rank;
  };

  void hold(std::size_t sky, const Band& band, double value, const Range& range,
            bool among_others = false) {
    if (range.holds(value)) return;
    const double limit = range.end_towards(value);
    const Worst found{{skies_.indices[sky], {band.lmin, band.lmax, value, limit}, among_others},
                      {!among_others, value / limit}};
    Worst& worst = worst_.try_emplace(sky, found).first->second;
    if (found.rank > worst.rank) worst = found;
  }

  void hold_amplitudes(const Band& band, const SkyRecords::Column& column,
                       const CosmicVariance& variance) {
    const Range factor = variance.lensing_factor(1, sigmas_);
    for (std::size_t i = 0; i < column.noise.size(); ++i) {
      if (std::isinf(column.noise[i])) continue;
      const double slack = band.tolerance + kEstimateTails * sigmas_ * column.noise[i];
      hold(i, band, column.amplitude[i] - 1, {factor.low - 1 - slack, factor.high - 1 + slack});
    }
  }

  void hold_scatter(const Band& band, const std::vector<double>& values, const Range& range) {
    if (samples_ < 2) return;
    // A Gaussian with this width has heavier tails than the band, out to the end of its range.
    const double width = std::max(range.high, -range.low) / sigmas_;
    const Excess found{
        band.lmin, band.lmax, std::sqrt(Moments(values, 1).covariance[0]),
        width * std::sqrt(chi_squared_ratio(samples_ - 1, normal_quantile(probability_)))};
    if (found.value / found.limit > (scatter_ ? scatter_->value / scatter_->limit : 1)) {
      scatter_ = found;
    }
  }

  /// The median residual hardly grows while fewer than half of the skies are bad.
  void hold_together(const Band& band, const std::vector<double>& values,
                     const CosmicVariance& variance) {
    const double degrees_of_freedom = kMedianEfficiency * (samples_ - 1);
    if (degrees_of_freedom < 1) return;
    std::vector<double> deviations = values;
    for (double& value : deviations) value = std::abs(value);
    const double reach = band.tolerance + kPairedTails * variance.tail_factor(sigmas_) *
                                              student_quantile(degrees_of_freedom, tail_) *
                                              kSigmaPerMedian * median(deviations);
    if (!std::isfinite(reach)) return;
    for (std::size_t i = 0; i < values.size(); ++i) {
      hold(i, band, values[i], {-reach, reach}, true);
    }
  }

  const Hypothesis& h_;
  const SkyRecords& skies_;
  double samples_, probability_;
  /// The chance that one sky lies beyond one end of its range, and a Gaussian's quantile for it.
  double tail_, sigmas_;
  std::map<std::size_t, Worst> worst_;
  std::optional<Excess> scatter_;
};

constexpr std::size_t kFingerprintSize = 16;
/// The most by which each number in the fingerprints of one sky may differ.
constexpr double kSameSky = 0.2;

/// Finds skies that occur twice, even if they were rounded, rotated or lensed by another phi.
/// Independent skies have one with at most this probability, and those of one
/// Hypothesis::group may be alike.
std::map<std::int64_t, std::int64_t> find_repeats(const Hypothesis& h, const SkyRecords& skies,
                                                  double probability) {
  const auto count = static_cast<double>(skies.indices.size());
  std::map<std::int64_t, std::int64_t> repeats;
  // The skies that are new, by the first number of their fingerprints.
  std::multimap<double, std::size_t> seen;
  for (std::size_t i = 0; i < skies.indices.size(); ++i) {
    const std::vector<double>& print = skies.fingerprints[i];
    if (print.empty()) continue;
    // Two independent numbers of unit variance lie within d of each other with a chance under d.
    const double reach = std::min(
        kSameSky, std::pow(probability / (count * count), 1 / static_cast<double>(print.size())));
    const auto is_close = [&](double a, double b) { return std::abs(a - b) <= reach; };
    const auto end = seen.upper_bound(print[0] + reach);
    const auto twin = std::find_if(seen.lower_bound(print[0] - reach), end, [&](const auto& other) {
      return std::ranges::equal(print, skies.fingerprints[other.second], is_close);
    });
    if (twin == end) {
      seen.emplace(print[0], i);
    } else if (h.group_of(skies.indices[twin->second]) != h.group_of(skies.indices[i])) {
      repeats[skies.indices[i]] = skies.indices[twin->second];
    }
  }
  return repeats;
}

}  // namespace

Screening screen_skies(const Hypothesis& hypothesis, std::span<const Band> bands,
                       const SkyRecords& skies, std::int64_t samples, double probability) {
  SkyScreen screen(hypothesis, skies, samples, probability);
  for (std::size_t i = 0; i < bands.size(); ++i) screen.test_band(bands[i], skies.bands[i]);
  Screening screening = screen.result();
  screening.repeats = find_repeats(hypothesis, skies, probability);
  return screening;
}

std::vector<double> fingerprint(const Hypothesis& h, const double* cl) {
  std::vector<double> print;
  if (!h.is_power()) return print;
  for (int l = 2; l < std::ssize(h.scale) && print.size() < kFingerprintSize; ++l) {
    if (!(h.scale[l] > 0 && h.theory[l] > 0)) continue;
    print.push_back(std::log(cl[l]) * std::sqrt(l + 0.5));
    if (!std::isfinite(print.back())) return {};
  }
  return print;
}

}  // namespace spinlens::validate
