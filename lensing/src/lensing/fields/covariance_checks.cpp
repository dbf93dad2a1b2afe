// How far a factor may fall short of the spectra that were asked for.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/names.hpp>

#include "lensing/fields/covariance.hpp"

namespace spinlens {
namespace {

// A change to an entry is negligible below this share of its fields' peaks, in CAMB's scaling.
constexpr double kNegligibleShare = 1e-5;
// Below this share of the entry's own scale, it is the factorization's rounding.
constexpr double kRoundingShare = 1e-12;
// A tracer's correlation coefficient may pass what is possible by this much, as a table's rounding
// makes it.
constexpr double kTableRounding = 1e-3;

struct Entry {
  std::string_view name;
  CmbRow row, column;
};

// A fault in one also shows in those after it. A lone field has only the first.
constexpr std::array<Entry, 7> kEntries{{{"PP", kPhiRow, kPhiRow},
                                         {"TT", kTRow, kTRow},
                                         {"EE", kERow, kERow},
                                         {"BB", kBRow, kBRow},
                                         {"TP", kTRow, kPhiRow},
                                         {"EP", kERow, kPhiRow},
                                         {"TE", kERow, kTRow}}};

// Turns a field's amplitude into the scaling in which spectra are plotted.
double plotted_scale(int field, int l) {
  const double ll = std::max(l * (l + 1.0), 1.0);
  return field == kPhiRow ? ll : std::sqrt(ll);
}

std::array<double, 4> peak_amplitudes(const CovarianceFactor& factor) {
  std::array<double, 4> peaks{};
  for (int field = 0; field < factor.fields(); ++field) {
    const std::vector<double>& cl = factor.covariance[field][field];
    for (int l = 0; l < std::ssize(cl); ++l) {
      peaks[field] =
          std::max(peaks[field], std::sqrt(std::max(cl[l], 0.0)) * plotted_scale(field, l));
    }
  }
  // A BB that holds nothing but rounding has no peak of its own.
  peaks[kBRow] = std::max(peaks[kBRow], 1e-3 * peaks[kERow]);
  return peaks;
}

void check_factor(const CovarianceFactor& factor, std::string_view source, int lmin, int lmax,
                  std::vector<std::string>& notes) {
  const auto entries = std::span(kEntries).first(factor.fields() == 1 ? 1 : kEntries.size());
  const auto peaks = peak_amplitudes(factor);
  int changed = 0;
  int first_changed = 0;
  for (int l = std::max(lmin, 0); l <= lmax; ++l) {
    for (const auto& [name, row, column] : entries) {
      if (const double given = factor.given(row, column, l); !std::isfinite(given)) {
        throw std::invalid_argument(
            fmt::format("the {} {} is {} at l = {}", source, name, given, l));
      }
    }
    bool differs = false;
    for (const auto& [name, row, column] : entries) {
      const double given = factor.given(row, column, l);
      const double drawn = factor.drawn(row, column, l);
      const double change = std::abs(given - drawn);
      const double scale = std::sqrt(factor.drawn(row, row, l) * factor.drawn(column, column, l));
      if (change <= kRoundingShare * scale) continue;
      differs = true;
      const double plotted = change * plotted_scale(row, l) * plotted_scale(column, l);
      if (plotted <= kNegligibleShare * peaks[row] * peaks[column]) continue;
      throw std::invalid_argument(fmt::format(
          "the {} covariance is not positive at l = {}: C_l^{} is {:.6g}, {}", source, l, name,
          given,
          row == column ? "a negative power"
                        : fmt::format("but the other spectra allow nothing beyond {:.6g}", drawn)));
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

void check_tracer_spectrum(std::span<const double> cl, const std::string& name, int band_limit) {
  if (std::ssize(cl) <= band_limit) {
    throw std::invalid_argument(
        fmt::format("the spectrum {} ends at l = {}, but the tracers reach lmax + lmax_buffer = {}",
                    name, std::ssize(cl) - 1, band_limit));
  }
  for (int l = 0; l <= band_limit; ++l) {
    if (std::isfinite(cl[l])) continue;
    throw std::invalid_argument(fmt::format("the spectrum {} is {} at l = {}", name, cl[l], l));
  }
}

void check_tracer_degree(const CovarianceFactor& factor, std::span<const std::string> names,
                         int l) {
  for (int row = 1; row < factor.fields(); ++row) {
    const double power = factor.given(row, row, l);
    if (power < 0) {
      throw std::invalid_argument(
          fmt::format("the spectrum {0}x{0} is negative at l = {1}: {2}", names[row], l, power));
    }
    for (int column = 0; column < row; ++column) {
      const double given = factor.given(row, column, l);
      const double drawn = factor.drawn(row, column, l);
      const double scale = std::sqrt(power * std::max(factor.given(column, column, l), 0.0));
      if (std::abs(given - drawn) <= kTableRounding * scale) continue;
      throw std::invalid_argument(fmt::format(
          "the covariance of phi and the tracers is not positive at l = {}: {}x{} is {:.6g}, but "
          "the other spectra allow nothing beyond {:.6g}{}",
          l, names[column], names[row], given, drawn,
          column == 0 ? ". P is phi, not kappa, and every spectrum is a raw C_l" : ""));
    }
  }
}

}  // namespace

std::vector<std::string> check_covariance(const SkyModel& model, int band_limit) {
  std::vector<std::string> notes;
  check_factor(scalar_factor(model, band_limit), "unlensed", model.lmin, band_limit, notes);
  check_factor(tensor_factor(model, band_limit), "tensor", model.lmin, band_limit, notes);
  for (const auto& [name, cl] : lone_spectra(model)) {
    check_factor({Triangle(1, {cl}), model.lmin, band_limit}, name, model.lmin, band_limit, notes);
  }
  return notes;
}

std::vector<std::string> check_foreground_covariance(const Spectra& cl, int lmin, int lmax) {
  std::vector<std::string> notes;
  check_factor(tensor_factor({.tensor = cl, .lmin = lmin}, lmax), "foreground's", lmin, lmax,
               notes);
  return notes;
}

CovarianceFactor tracer_factor(const SkyModel& model, int band_limit) {
  if (std::ssize(model.tracers) > kMaxTracers) {
    throw std::invalid_argument(fmt::format("there are {} tracers, but the limit is {}",
                                            model.tracers.size(), kMaxTracers));
  }
  std::vector<std::string> names{"P"};
  for (const Tracer& tracer : model.tracers) names.push_back(tracer.name);
  check_names("tracer", std::span(names).subspan(1));
  if (!model.tracers.empty()) check_tracer_spectrum(model.unlensed.pp, "PP", band_limit);
  Triangle spectra(1, {model.unlensed.pp});
  for (const Tracer& tracer : model.tracers) {
    auto& row = spectra.emplace_back(tracer.with_earlier);
    row.insert(row.begin(), tracer.with_phi);
    row.resize(spectra.size() - 1);
    row.push_back(tracer.cl);
    for (std::size_t column = 0; column < row.size(); ++column) {
      if (row[column].empty() && column + 1 < row.size()) continue;
      check_tracer_spectrum(row[column], names[column] + 'x' + tracer.name, band_limit);
    }
  }
  CovarianceFactor factor(std::move(spectra), model.lmin, band_limit);
  for (int l = std::max(model.lmin, 0); l <= band_limit; ++l) check_tracer_degree(factor, names, l);
  return factor;
}

std::vector<double> tracer_correlations(const SkyModel& model, int band_limit) {
  const CovarianceFactor factor = tracer_factor(model, band_limit);
  std::vector<double> peaks(model.tracers.size());
  for (int row = 1; row < factor.fields(); ++row) {
    for (int l = 0; l <= band_limit; ++l) {
      const double rms = std::sqrt(factor.drawn(row, row, l));
      if (rms > 0)
        peaks[row - 1] = std::max(peaks[row - 1], std::abs(factor.amplitude[row][0][l]) / rms);
    }
  }
  return peaks;
}

}  // namespace spinlens
