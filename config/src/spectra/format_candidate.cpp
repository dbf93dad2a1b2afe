#include "spectra/format_candidate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "formats/words.hpp"

namespace spinlens::config {
namespace {

bool scales_all_alike(SpectrumFormat format) {
  return format == SpectrumFormat::class_ || format == SpectrumFormat::camb_scalcov;
}

// What a value is multiplied by to give raw C_l, if the table is in muK.
double unscaling(const FormatCandidate& reading, Spectrum spectrum, int l) {
  if (reading.is_raw()) return 1;
  if (l == 0) return 0;
  constexpr double kTwoPi = 2 * std::numbers::pi;
  const double ll = l * (l + 1.0);
  if (spectrum < kPP || scales_all_alike(reading.format)) return kTwoPi / ll;
  if (reading.format == SpectrumFormat::camb_scalar) {
    // Here the potential too is multiplied by the CMB's temperature, in the table's unit.
    const double per_potential = reading.unit / kCmbMicrokelvin / l;
    return (spectrum == kPP ? per_potential : 1) * per_potential / l / l;
  }
  return kTwoPi / (ll * (spectrum == kPP ? ll : std::sqrt(ll)));
}

// In muK.
std::optional<double> stated_unit(const Table& table, const Table::Column& column) {
  if (is_dimensionless(column.unit)) return kCmbMicrokelvin;
  const std::optional<ParsedUnit> parsed = parse_unit(column.unit);
  if (is_brightness(column.unit) &&
      (!parsed || contains(parsed->rest, "rj") || contains(parsed->rest, "arcmin"))) {
    throw Error(
        table.name,
        fmt::format("column {} is in {}, but must be in a thermodynamic temperature squared",
                    cite(column.name), cite(column.unit)));
  }
  return parsed ? std::optional(microkelvin_per(parsed->unit)) : std::nullopt;
}

}  // namespace

std::vector<Spectrum> FormatCandidate::spectra() const {
  std::vector<Spectrum> found;
  for (const auto& column : columns) {
    if (column) found.push_back(*column);
  }
  return found;
}

std::string FormatCandidate::describe() const {
  std::string names;
  for (const Spectrum spectrum : spectra()) names += fmt::format("{} ", kSpectrumNames[spectrum]);
  const char* in_unit = "dimensionless";
  if (unit != kCmbMicrokelvin)
    in_unit = unit == 1 ? "in muK^2" : unit == 1e3 ? "in mK^2" : "in K^2";
  return fmt::format("{} ({}; {}, {})", spectrum_format_names()[static_cast<int>(format)],
                     trim(names), is_raw() ? "raw C_l" : "l(l+1)C_l/2pi", in_unit);
}

std::string_view FormatCandidate::potential_scaling() const {
  if (is_raw()) return "raw C_l";
  if (scales_all_alike(format)) return "l(l+1)C_l/2pi";
  return format == SpectrumFormat::camb_scalar ? "T_CMB^2 l^4 C_l" : "[l(l+1)]^2 C_l/2pi";
}

std::vector<Spectrum> usual_columns(SpectrumFormat format) {
  switch (format) {
    case SpectrumFormat::camb_scalar:
      return {kTT, kEE, kTE, kPP, kTP};
    case SpectrumFormat::camb_lensed:
    case SpectrumFormat::healpy:
      return {kTT, kEE, kBB, kTE};
    case SpectrumFormat::class_:
      return {kTT, kEE, kTE, kBB, kPP, kTP, kEP};
    case SpectrumFormat::planck:
      return {kTT, kTE, kEE, kBB, kPP};
    case SpectrumFormat::camb_scalcov:
      return {kTT, kTE, kTP, kTE, kEE, kEP, kTP, kEP, kPP};
    default:
      return {kAllSpectra.begin(), kAllSpectra.end()};
  }
}

bool has_spectrum_names(const Table& table) {
  return std::ranges::any_of(table.columns, [](const Table::Column& column) {
    return recognise_spectrum(column.name).has_value();
  });
}

FormatCandidate make_candidate(const Table& table, SpectrumFormat format) {
  FormatCandidate reading{format, format == SpectrumFormat::class_ ? kCmbMicrokelvin : 1};
  const bool is_named = has_spectrum_names(table);
  const std::vector<Spectrum> usual = usual_columns(format);
  std::optional<double> stated;
  for (const Table::Column& column : table.columns) {
    std::optional<Spectrum> spectrum;
    if (is_named) {
      spectrum = recognise_spectrum(column.name).value_or(SpectrumName{}).spectrum;
    } else if (reading.columns.size() < usual.size()) {
      spectrum = usual[reading.columns.size()];
    }
    const auto twin = std::ranges::find(reading.columns, spectrum);
    if (spectrum && twin != reading.columns.end()) {
      // A whole covariance matrix holds each cross spectrum twice.
      const Table::Column& first = table.columns[twin - reading.columns.begin()];
      if (is_named && first.values != column.values) {
        throw Error(table.name,
                    fmt::format("both {} and {} name {}. Remove or rename one of them",
                                cite(first.name), cite(column.name), kSpectrumNames[*spectrum]));
      }
      spectrum.reset();
    }
    if (const auto unit = spectrum && *spectrum < kPP ? stated_unit(table, column) : std::nullopt) {
      if (std::exchange(stated, unit).value_or(*unit) != unit) {
        throw Error(table.name, "the CMB's columns state different units. Convert them to one");
      }
      reading.unit = *unit;
    }
    reading.columns.push_back(spectrum);
  }
  if (reading.spectra().empty()) {
    throw Error(table.name, "the table has none of the columns TT, EE, BB, TE, PP, TP and EP");
  }
  return reading;
}

Spectra convert(const Table& table, const FormatCandidate& reading, int lmax) {
  Spectra cl;
  cl.resize(lmax);
  for (std::size_t i = 0; i < reading.columns.size(); ++i) {
    if (!reading.columns[i]) continue;
    const Spectrum spectrum = *reading.columns[i];
    const double unit = spectrum == kPP ? 1 : reading.unit * (spectrum < kPP ? reading.unit : 1);
    std::vector<double> values = table.by_degree(table.columns[i], lmax);
    for (int l = 0; l <= lmax; ++l) {
      values[l] *= unscaling(reading, spectrum, l) * unit;
      if (std::isfinite(values[l])) continue;
      throw Error(table.name, fmt::format("{} overflows at l = {}", kSpectrumNames[spectrum], l));
    }
    cl.*kSpectrumMembers[spectrum] = std::move(values);
  }
  return cl;
}

}  // namespace spinlens::config
