#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/spectra.hpp"
#include "formats/names.hpp"
#include "formats/table.hpp"
#include "formats/units.hpp"

namespace spinlens::config {

/// One way to understand a table.
struct FormatCandidate {
  SpectrumFormat format = SpectrumFormat::raw;
  /// The table's unit of temperature, in muK.
  double unit = 1;
  /// What each of the table's columns holds.
  std::vector<std::optional<Spectrum>> columns;

  [[nodiscard]] bool is_raw() const {
    return format == SpectrumFormat::raw || format == SpectrumFormat::healpy;
  }
  /// The spectra that it finds, in the table's order.
  [[nodiscard]] std::vector<Spectrum> spectra() const;
  /// "camb-lensed (TT EE BB TE, as l(l+1)C_l/2pi in muK^2)"
  [[nodiscard]] std::string describe() const;
  /// "l(l+1)C_l/2pi"
  [[nodiscard]] std::string_view potential_scaling() const;
};

/// The columns of a format, where no header names them.
std::vector<Spectrum> usual_columns(SpectrumFormat format);

/// Whether the header names any spectrum.
bool has_spectrum_names(const Table& table);

/// The table in that format: columns by their names, else in the format's order, and the unit that
/// the header gives, else the format's. Throws Error if two columns of one name differ.
FormatCandidate make_candidate(const Table& table, SpectrumFormat format);

/// Raw C_l up to `lmax`. Throws Error if a column that it needs holds anything but numbers.
Spectra convert(const Table& table, const FormatCandidate& reading, int lmax);

struct Detection {
  FormatCandidate reading;
  /// "its header and magnitudes"
  std::string_view evidence;
};

/// Tries every format and unit on the table, and keeps those that give a believable sky.
/// Throws Error, which asks for the format, unless the evidence points to exactly one result.
Detection detect_format(const Table& table);

/// The line that CLASS starts its files with, in lower case, or nothing.
std::string class_title(const Table& table);

}  // namespace spinlens::config
