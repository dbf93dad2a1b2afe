#include <algorithm>
#include <cmath>
#include <map>

#include "cosmic_variance.hpp"
#include "distributions.hpp"
#include "validate/verdict.hpp"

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

/// The median of the absolute values. What is not a number counts as infinite.
double median_size(std::vector<double> values) {
  for (double& value : values) value = std::isnan(value) ? INFINITY : std::abs(value);
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

/// Cosmic variance comes first, as the plainer cause. Then the value over its limit.
std::pair<bool, double> rank(const Excess& excess) {
  return {!excess.among_others, excess.value / excess.limit};
}

void screen_band(const Comparison& comparison, const Band& band, double probability,
                 Screening& screening) {
  const Hypothesis& h = comparison.hypothesis;
  const std::size_t skies = comparison.indices.size();
  const auto samples = static_cast<double>(comparison.samples);
  // The chance that one sky lies beyond one end of its range, and a Gaussian's quantile for it.
  const double tail = probability / 2 / static_cast<double>(skies);
  const double sigmas = normal_quantile(tail);
  const CosmicVariance variance(h, band);
  const auto hold = [&](std::size_t sky, double value, const Range& range, bool among_others) {
    if (range.holds(value)) return;
    const Excess found{band.lmin, band.lmax, value, range.end_towards(value), among_others};
    Excess& worst = screening.outliers.try_emplace(comparison.indices[sky], found).first->second;
    if (rank(found) > rank(worst)) worst = found;
  };

  if (h.has_cosmic_variance && h.spectrum == Spectrum::phi_estimate) {
    const Range factor = variance.lensing_factor(1, sigmas);
    for (std::size_t i = 0; i < skies; ++i) {
      if (std::isinf(band.noise[i])) continue;
      const double slack = band.tolerance + kEstimateTails * sigmas * band.noise[i];
      hold(i, band.amplitude[i] - 1, {factor.low - 1 - slack, factor.high - 1 + slack}, false);
    }
  } else if (h.has_cosmic_variance) {
    const Range range = variance.residual(1, sigmas);
    for (std::size_t i = 0; i < skies; ++i) hold(i, band.plain[i], range, false);
    if (samples >= 2) {
      // A Gaussian with this width has heavier tails than the band, out to the end of its range.
      const double width = std::max(range.high, -range.low) / sigmas;
      const Excess found{
          band.lmin, band.lmax, std::sqrt(covariance_of(band.plain, band.plain)),
          width * std::sqrt(chi_squared_ratio(samples - 1, normal_quantile(probability)))};
      std::optional<Excess>& worst = screening.scatter;
      if (found.value / found.limit > (worst ? worst->value / worst->limit : 1)) worst = found;
    }
  }

  // The median residual hardly grows while fewer than half of the skies are bad.
  const double degrees_of_freedom = kMedianEfficiency * (samples - 1);
  if (!h.has_like_skies || degrees_of_freedom < 1) return;
  const double reach = band.tolerance + kPairedTails * variance.tail_factor(sigmas) *
                                            student_quantile(degrees_of_freedom, tail) *
                                            kSigmaPerMedian * median_size(band.tested);
  if (!std::isfinite(reach)) return;
  for (std::size_t i = 0; i < skies; ++i) hold(i, band.tested[i], {-reach, reach}, true);
}

/// The most by which each number in the fingerprints of one sky may differ.
constexpr double kSameSky = 0.2;

/// Finds skies that occur twice, even if they were rounded, rotated or lensed by another phi.
/// Independent skies have one with at most this probability, and those of one
/// Hypothesis::group may be alike.
std::map<std::int64_t, std::int64_t> find_repeats(const Comparison& skies, double probability) {
  const Hypothesis& h = skies.hypothesis;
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

Screening screen(const Comparison& comparison, double probability) {
  probability *= kFurtherTestShare;
  Screening screening{.spectrum = comparison.hypothesis.name(),
                      .repeats = find_repeats(comparison, probability)};
  for (const Band& band : comparison.bands) screen_band(comparison, band, probability, screening);
  if (!screening.outliers.empty()) screening.scatter.reset();
  return screening;
}

}  // namespace spinlens::validate
