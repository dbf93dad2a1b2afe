#include "validate/comparison.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "bands.hpp"
#include "chi_squared.hpp"
#include "quantiles.hpp"

namespace spinlens::validate {
namespace {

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

/// How far chi-squared over its degrees of freedom lies from 1 at a Gaussian's `sigmas`, by Wilson
/// and Hilferty's cube root. Where that is not exact it errs outwards.
double chi_squared_excursion(double degrees_of_freedom, double sigmas) {
  const double variance = 2 / (9 * degrees_of_freedom);
  return std::abs(std::pow(1 - variance + sigmas * std::sqrt(variance), 3) - 1);
}

}  // namespace

double Hypothesis::weight(int l) const {
  if (scale[l] <= 0) return 0;
  return (2 * l + 1) * (n0.empty() ? 1 : scale[l] / (scale[l] + n0[l]));
}

std::string Hypothesis::name() const {
  if (spectrum == Spectrum::tracer)
    return "tracer " + tracers.earlier_name + 'x' + tracers.later_name;
  if (spectrum >= Spectrum::pp) {
    return std::array{"phi", "T x phi", "E x phi", "reconstructed phi", "reconstructed curl"}.at(
        static_cast<int>(spectrum) - static_cast<int>(Spectrum::pp));
  }
  const auto field = product_info(Product::lensed_cl).fields[static_cast<int>(spectrum)];
  return (lensed ? "lensed " : "unlensed ") + std::string(field);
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

double Comparison::typical_limit() const {
  std::vector<double> limits;
  for (const Band& band : bands) {
    if (!band.broad && std::isfinite(band.limit)) limits.push_back(band.limit);
  }
  if (limits.empty()) return std::numeric_limits<double>::quiet_NaN();
  std::sort(limits.begin(), limits.end());
  return limits[limits.size() / 2];
}

void BandAverager::Moments::finish_group(std::int64_t members, std::int64_t sample) {
  const std::size_t count = mean.size();
  for (std::size_t i = 0; i < count; ++i) {
    pending[i] = pending[i] / static_cast<double>(members) - mean[i];
    mean[i] += pending[i] / static_cast<double>(sample + 1);
  }
  const double share = static_cast<double>(sample) / static_cast<double>(sample + 1);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j <= i; ++j) products[i * count + j] += share * pending[i] * pending[j];
  }
  std::fill(pending.begin(), pending.end(), 0.0);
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
      moments_{modes_, modes_, std::vector<double>(bands_.size() * bands_.size())},
      sum_(hypothesis_.theory.size()),
      estimate_power_sum_(hypothesis_.n0.size()) {
  const Hypothesis& h = hypothesis_;
  for (std::size_t i = 0; i < bands_.size(); ++i) {
    Band& band = bands_[i];
    for (int l = band.lmin; l <= band.lmax; ++l) modes_[i] += h.weight(l);
    band.scale = 1 / relative_mean(i, [](int) { return 1.0; });
    band.theory = band.scale * relative_mean(i, [&](int l) { return h.theory[l]; });
    band.unlensed = band.scale * relative_mean(i, [&](int l) { return h.unlensed[l]; });
    band.tolerance = h.tolerance;
    if (h.aliasing.empty()) continue;
    band.tolerance += relative_mean(i, [&](int l) { return h.aliasing[l] * h.scale[l]; });
  }
}

void BandAverager::add(std::int64_t index, const Realization& spectra) {
  const Hypothesis& h = hypothesis_;
  const auto rows = rows_for(h, spectra);
  const double* measured = rows.first;
  const double* unlensed = rows.second;
  if (measured == nullptr || (h.paired && unlensed == nullptr)) return;

  const std::int64_t group = h.group == kShareAll ? 0 : index / h.group;
  if (members_ > 0 && group != group_) {
    moments_.finish_group(members_, samples_);
    ++samples_;
    members_ = 0;
  }
  group_ = group;
  ++members_;
  ++realizations_;

  add_row(sum_, measured);
  const int power_row = h.spectrum == Spectrum::phi_estimate ? 0 : 2;
  add_row(estimate_power_sum_, product_row_of(spectra, Product::phi_estimate_cl, power_row));
  if (keeps_band_powers_) band_powers_.indices.push_back(index);
  for (std::size_t i = 0; i < bands_.size(); ++i) {
    const double residual = relative_mean(i, [&](int l) {
      const double cosmic_variance = h.paired ? unlensed[l] - h.unlensed[l] : 0;
      return measured[l] - cosmic_variance - h.theory[l];
    });
    moments_.pending[i] += residual;
    const Band& band = bands_[i];
    if (!keeps_band_powers_ || band.broad) continue;
    band_powers_.plain.push_back(band.scale * relative_mean(i, [&](int l) { return measured[l]; }));
    band_powers_.tested.push_back(band.theory + band.scale * residual);
  }
}

int BandAverager::tests() const {
  const int needed = hypothesis_.errors == Errors::scatter ? 2 : 1;
  return samples() < needed ? 0 : static_cast<int>(bands_.size());
}

Comparison BandAverager::judge(double probability) const {
  const Hypothesis& h = hypothesis_;
  Comparison comparison{h, samples(), bands_};
  const auto n = static_cast<double>(samples());
  const double sigmas = h.errors == Errors::scatter ? student_quantile(n - 1, probability / 2)
                                                    : normal_quantile(probability / 2);
  // The scatter of a power grows with it, so samples that are low by chance also look too precise.
  const bool skewed = (h.is_power() && (!h.paired || h.spectrum == Spectrum::bb)) ||
                      h.spectrum == Spectrum::curl_estimate;
  Moments moments = moments_;
  moments.finish_group(members_, samples_);
  for (std::size_t i = 0; i < bands_.size(); ++i) {
    Band& band = comparison.bands[i];
    band.residual = moments.mean[i];
    if (h.errors == Errors::scatter) {
      band.error = std::sqrt(moments.products[i * bands_.size() + i] / (n * (n - 1)));
      const double widening = skewed ? 1 / std::clamp(1 + band.residual, 1.0 / 3, 1.0) : 1;
      band.limit = band.tolerance + sigmas * widening * band.error;
    } else {
      band.error = std::sqrt(2 / (n * modes_[i]));
      band.limit = band.tolerance +
                   chi_squared_excursion(n * modes_[i], std::copysign(sigmas, band.residual));
    }
  }
  comparison.chi_squared = fit_of(comparison, moments.products);
  comparison.mean = divided(sum_, static_cast<double>(realizations_));
  comparison.mean_estimate_power = divided(estimate_power_sum_, static_cast<double>(realizations_));
  comparison.band_powers = band_powers_;
  return comparison;
}

}  // namespace spinlens::validate
