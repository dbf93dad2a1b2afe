#include "lensing/fields/covariance.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <string_view>

namespace spinlens {
namespace {

// A change to an entry is negligible below this share of its fields' peaks, in CAMB's scaling.
constexpr double kNegligibleShare = 1e-5;
// Below this share of the entry's own scale, it is the factorization's rounding.
constexpr double kRoundingShare = 1e-12;

enum FieldIndex { kPhi, kT, kE, kB };

struct Entry {
  std::string_view name;
  FieldIndex row, column;
};
constexpr std::array<Entry, 7> kEntries{{{"PP", kPhi, kPhi},
                                         {"TT", kT, kT},
                                         {"EE", kE, kE},
                                         {"BB", kB, kB},
                                         {"TP", kT, kPhi},
                                         {"EP", kE, kPhi},
                                         {"TE", kT, kE}}};
// In the order of kEntries, so a FieldIndex finds that field's own power.
using Covariance = std::array<double, kEntries.size()>;

Covariance covariance_at(const Spectra& c, int l, bool correlate_phi) {
  if (l > c.lmax()) return {};
  const double tp = correlate_phi ? c.tp[l] : 0;
  if (l < 2) return {c.pp[l], c.tt[l], 0, 0, tp, 0, 0};
  return {c.pp[l], c.tt[l], c.ee[l], c.bb[l], tp, correlate_phi ? c.ep[l] : 0, c.te[l]};
}

Covariance covariance_of(const CovarianceFactor& f) {
  return {f.pp * f.pp,
          f.tp * f.tp + f.tt * f.tt,
          f.ep * f.ep + f.et * f.et + f.ee * f.ee,
          f.bb * f.bb,
          f.tp * f.pp,
          f.ep * f.pp,
          f.tp * f.ep + f.tt * f.et};
}

// Turns a field's amplitude into the scaling in which spectra are plotted.
double plotted_scale(int field, int l) {
  const double ll = std::max(l * (l + 1.0), 1.0);
  return field == kPhi ? ll : std::sqrt(ll);
}

std::array<double, 4> peak_amplitudes(const Spectra& spectra) {
  std::array<double, 4> peaks{};
  for (int l = 0; l <= spectra.lmax(); ++l) {
    const Covariance c = covariance_at(spectra, l, false);
    for (const int field : {kPhi, kT, kE, kB}) {
      peaks[field] = std::max(peaks[field], clipped_root(c[field]) * plotted_scale(field, l));
    }
  }
  // A BB that holds nothing but rounding has no peak of its own.
  peaks[kB] = std::max(peaks[kB], 1e-3 * peaks[kE]);
  return peaks;
}

void check_lengths(const Spectra& c, std::string_view source) {
  for (const auto* spectrum : {&c.ee, &c.bb, &c.te, &c.pp, &c.tp, &c.ep}) {
    if (spectrum->size() != c.tt.size()) {
      throw std::invalid_argument(fmt::format("the {} spectra differ in length: {} and {} values",
                                              source, c.tt.size(), spectrum->size()));
    }
  }
}

void check_spectra(const Spectra& spectra, std::string_view source, const SkyModel& model,
                   int band_limit, std::vector<std::string>& notes) {
  check_lengths(spectra, source);
  const auto peaks = peak_amplitudes(spectra);
  int changed = 0;
  int first_changed = 0;
  for (int l = std::max(model.lmin, 0); l <= std::min(band_limit, spectra.lmax()); ++l) {
    const Covariance given = covariance_at(spectra, l, model.correlate_phi);
    const Covariance drawn = covariance_of(factor_covariance(spectra, l, model.correlate_phi));
    for (std::size_t i = 0; i < kEntries.size(); ++i) {
      if (std::isfinite(given[i])) continue;
      throw std::invalid_argument(
          fmt::format("the {} {} is {} at l = {}", source, kEntries[i].name, given[i], l));
    }
    bool differs = false;
    for (std::size_t i = 0; i < kEntries.size(); ++i) {
      const auto [name, row, column] = kEntries[i];
      const double change = std::abs(given[i] - drawn[i]);
      if (change <= kRoundingShare * std::sqrt(drawn[row] * drawn[column])) continue;
      differs = true;
      const double plotted = change * plotted_scale(row, l) * plotted_scale(column, l);
      if (plotted <= kNegligibleShare * peaks[row] * peaks[column]) continue;
      throw std::invalid_argument(fmt::format(
          "the {} covariance is not positive at l = {}: C_l^{} is {:.6g}, {}", source, l, name,
          given[i],
          row == column
              ? "a negative power"
              : fmt::format("but the other spectra allow nothing beyond {:.6g}", drawn[i])));
    }
    if (differs && changed++ == 0) first_changed = l;
  }
  if (changed > 0) {
    notes.push_back(fmt::format(
        "the {} covariance is slightly negative at {} of its degrees, from l = {}, by under {:g} "
        "of the spectra's peaks. The draws clip the power and clamp the correlation there",
        source, changed, first_changed, kNegligibleShare));
  }
}

}  // namespace

double clipped_root(double power) { return std::sqrt(std::max(power, 0.0)); }

double shared_part(double cross, double earlier, double power_left) {
  const double limit = clipped_root(power_left);
  return earlier > 0 ? std::clamp(cross / earlier, -limit, limit) : 0;
}

CovarianceFactor factor_covariance(const Spectra& spectra, int l, bool correlate_phi) {
  const auto [pp, tt, ee, bb, tp, ep, te] = covariance_at(spectra, l, correlate_phi);
  CovarianceFactor f;
  f.pp = clipped_root(pp);
  f.tp = shared_part(tp, f.pp, tt);
  f.tt = clipped_root(tt - f.tp * f.tp);
  f.ep = shared_part(ep, f.pp, ee);
  f.et = shared_part(te - f.tp * f.ep, f.tt, ee - f.ep * f.ep);
  f.ee = clipped_root(ee - f.ep * f.ep - f.et * f.et);
  f.bb = clipped_root(bb);
  return f;
}

Spectra tensor_part(const SkyModel& model) {
  Spectra tensor = model.tensor;
  tensor.pp = tensor.tp = tensor.ep = std::vector<double>(tensor.tt.size());
  return tensor;
}

Spectra lone_spectrum(const std::vector<double>& cl) {
  Spectra spectra;
  spectra.resize(static_cast<int>(cl.size()) - 1);
  spectra.pp = cl;
  return spectra;
}

std::vector<std::string> check_covariance(const SkyModel& model, int band_limit) {
  std::vector<std::string> notes;
  check_spectra(model.unlensed, "unlensed", model, band_limit, notes);
  check_spectra(tensor_part(model), "tensor", model, band_limit, notes);
  check_spectra(lone_spectrum(model.curl), "curl", model, band_limit, notes);
  check_spectra(lone_spectrum(model.rotation), "rotation", model, band_limit, notes);
  check_spectra(lone_spectrum(model.screening), "screening", model, band_limit, notes);
  return notes;
}

}  // namespace spinlens
