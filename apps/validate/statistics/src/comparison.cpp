#include "validate/comparison.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "band_statistics.hpp"
#include "cosmic_variance.hpp"
#include "quantiles.hpp"

namespace spinlens::validate {
namespace {

/// The share of a band's false alarms that each of the five tests beside Student's may add.
constexpr double kFurtherTestShare = 0.1;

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
  if (h.spectrum == Spectrum::tracer) {
    return {product_row_of(spectra, h.tracers.product(), h.tracers.row()), nullptr};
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

void add_row(std::vector<double>& sum, const double* row) {
  for (std::size_t l = 0; l < sum.size(); ++l) sum[l] += row[l];
}

std::vector<double> divided(std::vector<double> values, double divisor) {
  for (double& value : values) value /= divisor;
  return values;
}

}  // namespace

std::int64_t Hypothesis::group_of(std::int64_t index) const {
  return group == kShareAll ? 0 : index / group;
}

double Hypothesis::weight(int l) const {
  if (scale[l] <= 0) return 0;
  return (2 * l + 1) * (n0.empty() ? 1 : scale[l] / (scale[l] + n0[l]));
}

std::string Hypothesis::name() const {
  const std::string plain(spectrum_info(spectrum).name);
  if (spectrum == Spectrum::tracer) {
    return plain + ' ' + tracers.earlier_name + 'x' + tracers.later_name;
  }
  return spectrum >= Spectrum::pp ? plain : (lensed ? "lensed " : "unlensed ") + plain;
}

bool Hypothesis::is_power() const {
  if (spectrum == Spectrum::tracer) return tracers.earlier == tracers.later;
  return spectrum <= Spectrum::bb || spectrum == Spectrum::pp;
}

int Comparison::narrow_bins() const {
  return static_cast<int>(std::ranges::count(bands, false, &Band::broad));
}

int Comparison::failures() const {
  return static_cast<int>(
      std::count_if(bands.begin(), bands.end(), [](const Band& band) { return !band.passed(); }));
}

const Band& Comparison::worst() const {
  const auto excess = [](const Band& band) {
    const double ratio = std::abs(band.residual) / band.limit;
    return std::isnan(ratio) ? std::numeric_limits<double>::infinity() : ratio;
  };
  return *std::max_element(bands.begin(), bands.end(),
                           [&](const Band& a, const Band& b) { return excess(a) < excess(b); });
}

template <class Value>
double BandAverager::relative_mean(std::size_t band, const Value& value) const {
  const Hypothesis& h = hypothesis_;
  double sum = 0;
  for (int l = bands_[band].lmin; l <= bands_[band].lmax; ++l) {
    if (h.scale[l] > 0) sum += h.weight(l) * value(l) / h.scale[l];
  }
  return sum / modes_[band];
}

BandAverager::BandAverager(Hypothesis hypothesis, bool keeps_band_powers)
    : hypothesis_(std::move(hypothesis)),
      keeps_band_powers_(keeps_band_powers),
      bands_(make_bands(hypothesis_.scale)),
      modes_(bands_.size()),
      sum_(hypothesis_.theory.size()),
      estimate_power_sum_(hypothesis_.n0.size()),
      skies_{.bands = std::vector<SkyRecords::Column>(bands_.size())} {
  const Hypothesis& h = hypothesis_;
  for (std::size_t i = 0; i < bands_.size(); ++i) {
    Band& band = bands_[i];
    for (int l = band.lmin; l <= band.lmax; ++l) modes_[i] += h.weight(l);
    band.scale = 1 / relative_mean(i, [](int) { return 1.0; });
    band.theory = band.scale * relative_mean(i, [&](int l) { return h.theory[l]; });
    band.unlensed = band.scale * relative_mean(i, [&](int l) { return h.unlensed[l]; });
    band.tolerance = h.tolerance;
    for (const std::vector<double>* share : {&h.aliasing, &h.uncertainty}) {
      if (share->empty()) continue;
      band.tolerance += relative_mean(i, [&](int l) { return (*share)[l] * h.scale[l]; });
    }
  }
}

void BandAverager::add(std::int64_t index, const Realization& spectra) {
  const Hypothesis& h = hypothesis_;
  const auto rows = rows_for(h, spectra);
  const double* measured = rows.first;
  const double* unlensed = rows.second;
  if (measured == nullptr || (h.paired && unlensed == nullptr)) return;

  if (samples_ == 0 || h.group_of(index) != h.group_of(skies_.indices.back())) ++samples_;

  add_row(sum_, measured);
  const int power_row = h.spectrum == Spectrum::phi_estimate ? 0 : 2;
  const double* estimate_power = product_row_of(spectra, Product::phi_estimate_cl, power_row);
  add_row(estimate_power_sum_, estimate_power);
  skies_.indices.push_back(index);
  skies_.fingerprints.push_back(fingerprint(h, measured));
  for (std::size_t i = 0; i < bands_.size(); ++i) {
    SkyRecords::Column& column = skies_.bands[i];
    column.plain.push_back(relative_mean(i, [&](int l) { return measured[l] - h.theory[l]; }));
    if (h.paired) {
      column.paired.push_back(column.plain.back() -
                              relative_mean(i, [&](int l) { return unlensed[l] - h.unlensed[l]; }));
    }
    if (h.spectrum == Spectrum::phi_estimate) add_amplitude(i, estimate_power, measured, unlensed);
  }
}

void BandAverager::add_amplitude(std::size_t band, const double* power, const double* cross,
                                 const double* phi) {
  const Hypothesis& h = hypothesis_;
  const double own = relative_mean(band, [&](int l) { return phi[l]; });
  const double variance = relative_mean(band, [&](int l) {
    const double noise = std::max(power[l] - 2 * cross[l] + phi[l], 0.0);
    return h.weight(l) / h.scale[l] * noise * phi[l] / (2 * l + 1);
  });
  SkyRecords::Column& column = skies_.bands[band];
  column.amplitude.push_back(relative_mean(band, [&](int l) { return cross[l]; }) / own);
  column.noise.push_back(own == 0 ? INFINITY : std::sqrt(variance / modes_[band]) / own);
}

std::vector<double> BandAverager::sample_residuals() const {
  const auto group = [&](std::size_t sky) { return hypothesis_.group_of(skies_.indices[sky]); };
  std::vector<double> residuals;
  for (std::size_t begin = 0, end = 0; begin < skies_.indices.size(); begin = end) {
    while (end < skies_.indices.size() && group(end) == group(begin)) ++end;
    for (const SkyRecords::Column& column : skies_.bands) {
      const double* values = column.tested().data();
      residuals.push_back(std::accumulate(values + begin, values + end, 0.0) /
                          static_cast<double>(end - begin));
    }
  }
  return residuals;
}

BandPowers BandAverager::band_powers() const {
  BandPowers powers{skies_.indices};
  for (std::size_t sky = 0; sky < skies_.indices.size(); ++sky) {
    for (std::size_t i = 0; i < bands_.size() && !bands_[i].broad; ++i) {
      powers.plain.push_back(bands_[i].theory + bands_[i].scale * skies_.bands[i].plain[sky]);
      powers.tested.push_back(bands_[i].theory + bands_[i].scale * skies_.bands[i].tested()[sky]);
    }
  }
  return powers;
}

std::vector<double> BandAverager::mean() const {
  return divided(sum_, static_cast<double>(skies_.indices.size()));
}

bool BandAverager::has_errors() const {
  return samples() >= (hypothesis_.errors == Errors::scatter ? 2 : 1);
}

Screening BandAverager::screen(double probability) const {
  return screen_skies(hypothesis_, bands_, skies_, samples(), kFurtherTestShare * probability);
}

Comparison BandAverager::judge(double probability) const {
  const Hypothesis& h = hypothesis_;
  Comparison comparison{h, samples(), bands_};
  const auto n = static_cast<double>(samples());
  const double sigmas = h.errors == Errors::scatter ? student_quantile(n - 1, probability / 2)
                                                    : normal_quantile(probability / 2);
  const double further_sigmas = normal_quantile(kFurtherTestShare * probability / 2);
  // The scatter of a power grows with it, so samples that are low by chance also look too precise.
  const bool skewed = (h.is_power() && (!h.paired || h.spectrum == Spectrum::bb)) ||
                      h.spectrum == Spectrum::curl_estimate;
  const Moments moments(sample_residuals(), bands_.size());
  for (std::size_t i = 0; i < bands_.size(); ++i) {
    Band& band = comparison.bands[i];
    band.residual = moments.mean[i];
    if (h.errors == Errors::scatter) {
      band.error = std::sqrt(moments.covariance[i * bands_.size() + i] / n);
      const double widening = skewed ? 1 / std::clamp(1 + band.residual, 1.0 / 3, 1.0) : 1;
      band.limit = band.tolerance + sigmas * widening * band.error;
      // No scatter, whether of bad skies or of few, widens a limit beyond cosmic variance.
      if (h.has_cosmic_variance && (!h.paired || band.unlensed == 0)) {
        const Range range = CosmicVariance(h, band).residual(n, further_sigmas);
        band.limit = std::min(std::abs(range.end_towards(band.residual)), band.limit);
      }
    } else {
      band.error = std::sqrt(2 / (n * modes_[i]));
      const double ratio = chi_squared_ratio(n * modes_[i], std::copysign(sigmas, band.residual));
      band.limit = band.tolerance + std::abs(ratio - 1);
    }
  }
  comparison.chi_squared = fit_of(comparison, moments.covariance);
  comparison.mean = mean();
  comparison.mean_estimate_power =
      divided(estimate_power_sum_, static_cast<double>(skies_.indices.size()));
  if (keeps_band_powers_) comparison.band_powers = band_powers();
  return comparison;
}

}  // namespace spinlens::validate
