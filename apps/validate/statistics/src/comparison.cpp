#include "validate/comparison.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "cosmic_variance.hpp"
#include "distributions.hpp"

namespace spinlens::validate {
namespace {

/// The lowest bin then holds 252 modes, whose power is close enough to normal for Student's t.
constexpr int kLeastWidth = 14;
constexpr int kNarrowBins = 32;
constexpr int kBroadBands = 4;
constexpr std::size_t kFingerprintSize = 16;

/// Part of the sky has fewer modes, so its bins are wider. A survey has many spectra, and half as
/// many bins in each.
std::vector<Band> make_bands(const Hypothesis& h) {
  const std::vector<double>& scale = h.scale;
  const double widening = h.observed ? 1 / std::sqrt(h.observed->sky_fraction) : 1;
  const auto widened = [&](int width) { return static_cast<int>(std::lround(widening * width)); };
  std::vector<int> multipoles;
  for (int l = 2; l < std::ssize(scale); ++l) {
    if (scale[l] > 0) multipoles.push_back(l);
  }
  const int count = static_cast<int>(multipoles.size());
  const int widest =
      std::max(widened(16), (count + 1) / (h.observed ? kNarrowBins / 2 : kNarrowBins));

  // Bins double in width up to the widest, so that the low multipoles of tensors are resolved.
  std::vector<Band> bands;
  for (int begin = 0; begin < count;) {
    const int width = begin == 0 ? widened(kLeastWidth) : std::min(begin + 2, widest);
    const int end = count - begin < width * 3 / 2 ? count : begin + width;
    bands.push_back({.lmin = multipoles[begin], .lmax = multipoles[end - 1]});
    begin = end;
  }

  const int narrow = static_cast<int>(bands.size());
  const auto add_broad = [&](int first, int last) {
    bands.push_back({.lmin = bands[first].lmin, .lmax = bands[last].lmax, .broad = true});
  };
  if (narrow >= 2 * kBroadBands) {
    for (int i = 0; i < kBroadBands; ++i) {
      add_broad(i * narrow / kBroadBands, (i + 1) * narrow / kBroadBands - 1);
    }
  }
  if (narrow > 1) add_broad(0, narrow - 1);
  return bands;
}

/// Null if the product or the row is not there.
const double* product_row_of(const Realization& spectra, Product product, int row) {
  const auto found = spectra.find(product);
  if (found == spectra.end()) return nullptr;
  const std::int64_t start = row * found->second.shape.back();
  return start < std::ssize(found->second.real) ? &found->second.real[start] : nullptr;
}

/// What is measured, and what has the same cosmic variance.
std::pair<const double*, const double*> rows_for(const Hypothesis& h, const Realization& spectra) {
  const auto estimates = [&](int row) {
    return product_row_of(spectra, Product::phi_estimate_cl, row);
  };
  if (h.observed) return {product_row_of(spectra, Product::observed_map, h.observed->row), nullptr};
  if (h.spectrum == Spectrum::tracer) {
    return {product_row_of(spectra, h.tracers.product(), h.tracers.row()), nullptr};
  }
  if (h.spectrum == Spectrum::curl || h.spectrum == Spectrum::born_phi) {
    const Product product = h.spectrum == Spectrum::curl ? Product::curl_cl : Product::born_phi_alm;
    return {product_row_of(spectra, product, 0), nullptr};
  }
  const double* phi = product_row_of(spectra, Product::phi_cl, 0);
  if (h.spectrum == Spectrum::pp) return {phi, nullptr};
  if (h.spectrum == Spectrum::phi_estimate) return {estimates(1), phi};
  if (h.spectrum == Spectrum::curl_estimate) return {estimates(3), nullptr};
  if (h.spectrum > Spectrum::pp) return {estimates(h.spectrum == Spectrum::tp ? 4 : 5), nullptr};
  const int row = static_cast<int>(h.spectrum);
  const double* unlensed = product_row_of(spectra, Product::unlensed_cl, row);
  return {h.lensed ? product_row_of(spectra, Product::lensed_cl, row) : unlensed, unlensed};
}

/// The logarithms of a power's lowest multipoles, in units of their cosmic variance. It is empty
/// for a cross spectrum, for a power of zero, and for multipoles that a weight ties together.
std::vector<double> fingerprint(const Hypothesis& h, const double* cl) {
  std::vector<double> print;
  if (!h.is_power() || h.observed) return print;
  for (int l = 2; l < std::ssize(h.scale) && print.size() < kFingerprintSize; ++l) {
    if (!(h.scale[l] > 0 && h.theory[l] > 0)) continue;
    print.push_back(std::log(cl[l]) * std::sqrt(l + 0.5));
    if (!std::isfinite(print.back())) return {};
  }
  return print;
}

/// The tested residual of each sample. A group of skies gives their mean.
std::vector<double> sample_residuals(const Comparison& comparison, const Band& band) {
  const auto& indices = comparison.indices;
  const auto group = [&](std::int64_t sky) { return comparison.hypothesis.group_of(indices[sky]); };
  std::vector<double> residuals;
  for (std::int64_t begin = 0, end = 0; begin < std::ssize(indices); begin = end) {
    while (end < std::ssize(indices) && group(end) == group(begin)) ++end;
    residuals.push_back(mean_of({band.tested.begin() + begin, band.tested.begin() + end}));
  }
  return residuals;
}

/// r^T C^-1 r over the narrow bins, by Cholesky's factorization. NaN if C is singular.
double whitened_square(const Comparison& comparison) {
  std::vector<std::vector<double>> residuals, factor;
  std::vector<double> whitened;
  double square = 0;
  for (const Band& band : comparison.narrow_bins()) {
    residuals.push_back(sample_residuals(comparison, band));
    std::vector<double>& row = factor.emplace_back();
    double rest = band.residual;
    for (std::size_t j = 0; j < factor.size(); ++j) {
      double entry = covariance_of(residuals.back(), residuals[j]);
      for (std::size_t k = 0; k < j; ++k) entry -= row[k] * factor[j][k];
      const bool is_diagonal = j + 1 == factor.size();
      row.push_back(is_diagonal ? std::sqrt(entry) : entry / factor[j][j]);
      if (!is_diagonal) rest -= row[j] * whitened[j];
    }
    whitened.push_back(rest / row.back());
    square += whitened.back() * whitened.back();
  }
  return square;
}

/// Absent for too few samples, or bins without scatter.
std::optional<ChiSquared> fit_of(const Comparison& comparison) {
  const auto bins = static_cast<int>(comparison.narrow_bins().size());
  double independent = 0;
  for (const Band& band : comparison.narrow_bins()) {
    if (!(band.error >= kNoScatter)) return std::nullopt;
    independent += std::pow(band.residual / band.error, 2);
  }
  if (!std::isfinite(independent)) return std::nullopt;
  if (comparison.hypothesis.errors == Errors::chi_squared) {
    return ChiSquared{independent, bins, chi_squared_tail(bins, independent)};
  }
  if (comparison.samples < bins + kSpareSamples) return std::nullopt;

  // Hotelling's T^2 over n - 1. It follows Fisher's F, and Hartlap's factor gives it the mean of
  // chi-squared.
  const auto n = static_cast<double>(comparison.samples);
  const double statistic = n / (n - 1) * whitened_square(comparison);
  if (!std::isfinite(statistic)) return std::nullopt;
  return ChiSquared{(n - bins - 2) * statistic, bins,
                    fisher_tail(bins, n - bins, statistic * (n - bins) / bins)};
}

}  // namespace

std::span<const Band> Comparison::narrow_bins() const {
  return {bands.begin(), std::ranges::find_if(bands, &Band::broad)};
}

int Comparison::failures() const {
  return static_cast<int>(std::ranges::count(bands, false, &Band::passed));
}

const Band& Comparison::worst() const {
  return *std::ranges::max_element(bands, {}, [](const Band& band) {
    const double ratio = std::abs(band.residual) / band.limit;
    return std::isnan(ratio) ? std::numeric_limits<double>::infinity() : ratio;
  });
}

Column Comparison::mean(Column total) const {
  for (double& value : total) value /= static_cast<double>(indices.size());
  return total;
}

Comparison::Comparison(Hypothesis expected)
    : hypothesis(std::move(expected)),
      bands(make_bands(hypothesis)),
      sum(hypothesis.theory.size()),
      estimate_power_sum(hypothesis.n0.size()) {
  const Hypothesis& h = hypothesis;
  for (Band& band : bands) {
    for (int l = band.lmin; l <= band.lmax; ++l) band.modes += h.weight(l);
    band.scale = 1 / relative_mean(band, [](int) { return 1.0; });
    band.theory = band.scale * relative_mean(band, [&](int l) { return h.theory[l]; });
    band.unlensed = band.scale * relative_mean(band, [&](int l) { return h.unlensed[l]; });
    band.tolerance = h.tolerance;
    for (const Column* share : {&h.aliasing, &h.uncertainty}) {
      if (share->empty()) continue;
      band.tolerance += relative_mean(band, [&](int l) { return (*share)[l] * h.scale[l]; });
    }
  }
}

void Comparison::add(std::int64_t index, const Realization& spectra) {
  const Hypothesis& h = hypothesis;
  const auto rows = rows_for(h, spectra);
  const double* input = rows.second;
  if (rows.first == nullptr || (h.paired && input == nullptr)) return;
  const auto per_share = [&](const double* cl, std::size_t size) {
    Column divided(size);
    for (std::size_t l = 0; l < size; ++l) divided[l] = cl[l] / h.estimated_share;
    return divided;
  };
  const Column measured = per_share(rows.first, std::max(h.theory.size(), h.scale.size()));

  if (samples == 0 || h.group_of(index) != h.group_of(indices.back())) ++samples;
  indices.push_back(index);
  fingerprints.push_back(fingerprint(h, measured.data()));
  const bool is_phi_estimate = h.spectrum == Spectrum::phi_estimate;
  const Column power = per_share(
      product_row_of(spectra, Product::phi_estimate_cl, is_phi_estimate ? 0 : 2), h.n0.size());
  for (std::size_t l = 0; l < sum.size(); ++l) sum[l] += measured[l];
  for (std::size_t l = 0; l < estimate_power_sum.size(); ++l) estimate_power_sum[l] += power[l];
  for (Band& band : bands) {
    band.plain.push_back(relative_mean(band, [&](int l) { return measured[l] - h.theory[l]; }));
    band.tested.push_back(band.plain.back());
    if (h.paired) {
      band.tested.back() -= relative_mean(band, [&](int l) { return input[l] - h.unlensed[l]; });
    }
    if (!is_phi_estimate) continue;
    const double own = relative_mean(band, [&](int l) { return input[l]; });
    const double variance = relative_mean(band, [&](int l) {
      const double noise = std::max(power[l] - 2 * measured[l] + input[l], 0.0);
      return h.weight(l) / h.scale[l] * noise * input[l] / (2 * l + 1);
    });
    band.amplitude.push_back(relative_mean(band, [&](int l) { return measured[l]; }) / own);
    band.noise.push_back(own == 0 ? INFINITY : std::sqrt(variance / band.modes) / own);
  }
}

void Comparison::judge(double probability) {
  const Hypothesis& h = hypothesis;
  const auto n = static_cast<double>(samples);
  const double sigmas = h.errors == Errors::scatter ? student_quantile(n - 1, probability / 2)
                                                    : normal_quantile(probability / 2);
  const double further_sigmas = normal_quantile(kFurtherTestShare * probability / 2);
  // The scatter of a power grows with it, so samples that are low by chance also look too precise.
  const bool skewed =
      ((h.is_power() || h.tests_lensed_sky()) && (!h.paired || h.spectrum == Spectrum::bb)) ||
      h.spectrum == Spectrum::curl_estimate;
  for (Band& band : bands) {
    const std::vector<double> residuals = sample_residuals(*this, band);
    band.residual = mean_of(residuals);
    if (h.errors == Errors::scatter) {
      band.error = std::sqrt(covariance_of(residuals, residuals) / n);
      const double widening = skewed ? 1 / std::clamp(1 + band.residual, 1.0 / 3, 1.0) : 1;
      band.limit = band.tolerance + sigmas * widening * band.error;
      // No scatter, whether of bad skies or of few, widens a limit beyond cosmic variance.
      if (h.has_cosmic_variance && (!h.paired || band.unlensed == 0)) {
        const Range range = CosmicVariance(h, band).residual(n, further_sigmas);
        band.limit = std::min(std::abs(range.end_towards(band.residual)), band.limit);
      }
    } else {
      band.error = std::sqrt(2 / (n * band.modes));
      const double ratio = chi_squared_ratio(n * band.modes, std::copysign(sigmas, band.residual));
      band.limit = band.tolerance + std::abs(ratio - 1);
    }
  }
  chi_squared = fit_of(*this);
}

}  // namespace spinlens::validate
