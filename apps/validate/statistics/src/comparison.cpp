#include "validate/comparison.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "bands.hpp"
#include "quantiles.hpp"

namespace spinlens::validate {
namespace {

const double* spectrum_row(const Realization& spectra, Product product, Spectrum spectrum) {
  if (spectrum == Spectrum::pp) return spectra.at(Product::phi_cl).real.data();
  const Array& array = spectra.at(product);
  return array.real.data() + static_cast<int>(spectrum) * array.shape.back();
}

/// How far chi-squared over its degrees of freedom lies from 1 at a Gaussian's `sigmas`, by Wilson
/// and Hilferty's cube root. Where that is not exact it errs outwards.
double chi_squared_excursion(double degrees_of_freedom, double sigmas) {
  const double variance = 2 / (9 * degrees_of_freedom);
  return std::abs(std::pow(1 - variance + sigmas * std::sqrt(variance), 3) - 1);
}

}  // namespace

std::string Hypothesis::name() const {
  if (spectrum == Spectrum::pp) return "phi";
  const auto field = product_info(Product::lensed_cl).fields[static_cast<int>(spectrum)];
  return (lensed ? "lensed " : "unlensed ") + std::string(field);
}

bool Hypothesis::is_power() const {
  return spectrum != Spectrum::te && spectrum != Spectrum::eb && spectrum != Spectrum::tb;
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

void BandAverager::Tally::finish_group(std::int64_t members, std::int64_t sample) {
  const double value = pending / static_cast<double>(members);
  const double deviation = value - mean;
  mean += deviation / static_cast<double>(sample + 1);
  squares += deviation * (value - mean);
  pending = 0;
}

BandAverager::BandAverager(Hypothesis hypothesis) : hypothesis_(std::move(hypothesis)) {
  const Hypothesis& h = hypothesis_;
  for (Band band : make_bands(h.scale)) {
    double modes = 0;
    double weights = 0;
    for (int l = band.lmin; l <= band.lmax; ++l) {
      if (h.scale[l] <= 0) continue;
      const double weight = (2 * l + 1) / h.scale[l];
      modes += 2 * l + 1;
      weights += weight;
      band.theory += weight * h.theory[l];
      band.unlensed += weight * h.unlensed[l];
    }
    band.theory /= weights;
    band.unlensed /= weights;
    band.scale = modes / weights;
    tallies_.push_back({band, modes});
  }
}

void BandAverager::add(std::int64_t index, const Realization& spectra) {
  const Hypothesis& h = hypothesis_;
  const std::int64_t group = h.group == kShareAll ? 0 : index / h.group;
  if (members_ > 0 && group != group_) {
    for (Tally& tally : tallies_) tally.finish_group(members_, samples_);
    ++samples_;
    members_ = 0;
  }
  group_ = group;
  ++members_;

  const double* unlensed = spectrum_row(spectra, Product::unlensed_cl, h.spectrum);
  const double* measured =
      h.lensed ? spectrum_row(spectra, Product::lensed_cl, h.spectrum) : unlensed;
  for (Tally& tally : tallies_) {
    double sum = 0;
    for (int l = tally.band.lmin; l <= tally.band.lmax; ++l) {
      if (h.scale[l] <= 0) continue;
      const double cosmic_variance = h.paired ? unlensed[l] - h.unlensed[l] : 0;
      sum += (2 * l + 1) * (measured[l] - cosmic_variance - h.theory[l]) / h.scale[l];
    }
    tally.pending += sum / tally.modes;
  }
}

int BandAverager::tests() const {
  const int needed = hypothesis_.errors == Errors::scatter ? 2 : 1;
  return samples() < needed ? 0 : static_cast<int>(tallies_.size());
}

Comparison BandAverager::judge(double probability) const {
  const Hypothesis& h = hypothesis_;
  Comparison comparison{h, samples()};
  const auto n = static_cast<double>(samples());
  const double sigmas = h.errors == Errors::scatter ? student_quantile(n - 1, probability / 2)
                                                    : normal_quantile(probability / 2);
  // The scatter of a power grows with it, so samples that are low by chance also look too precise.
  const bool skewed = h.is_power() && (!h.paired || h.spectrum == Spectrum::bb);
  for (Tally tally : tallies_) {
    tally.finish_group(members_, samples_);
    Band& band = tally.band;
    band.residual = tally.mean;
    if (h.errors == Errors::scatter) {
      band.error = std::sqrt(tally.squares / (n * (n - 1)));
      const double widening = skewed ? 1 / std::clamp(1 + band.residual, 1.0 / 3, 1.0) : 1;
      band.limit = h.tolerance + sigmas * widening * band.error;
    } else {
      band.error = std::sqrt(2 / (n * tally.modes));
      band.limit = h.tolerance +
                   chi_squared_excursion(n * tally.modes, std::copysign(sigmas, band.residual));
    }
    comparison.bands.push_back(band);
  }
  return comparison;
}

}  // namespace spinlens::validate
