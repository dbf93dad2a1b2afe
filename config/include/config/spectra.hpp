#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <spinlens/lensing/spectra.hpp>

#include "formats/diagnostics.hpp"
#include "formats/error.hpp"

namespace spinlens::config {

/// The name of the built-in spectra, wherever a path of spectra may stand.
inline constexpr std::string_view kBuiltInSpectra = "planck2018";

enum class SpectrumFormat {
  automatic,
  camb_lenspotential,
  camb_scalar,
  camb_lensed,
  class_,  // NOLINT(readability-identifier-naming)
  planck,
  healpy,
  raw,
  camb_scalcov,
};

/// "auto", "camb-lenspotential" and so on, in the order of the enumeration.
const std::vector<std::string_view>& spectrum_format_names();
/// Throws Error, with a suggestion, for an unknown name.
SpectrumFormat parse_spectrum_format(std::string_view name);

/// Spectra as they were understood. Nothing is clipped.
struct SpectraTable {
  Spectra cl;
  /// Never automatic.
  SpectrumFormat format = SpectrumFormat::raw;
  /// Those of "TT", "EE", "BB", "TE", "PP", "TP" and "EP" that the source holds, in its order.
  std::vector<std::string> columns;
  /// Why the CMB spectra are taken to be lensed already. Absent if nothing says that they are.
  std::optional<std::string> lensed;
  /// The first note says what was concluded about the format.
  Diagnostics diagnostics;
  /// For the digest: the unit, if only a row of units or the word "dimensionless" gives it.
  std::string reading;
};

/// Reads "planck2018" or a file. Throws Error with the file, the line and the cause.
SpectraTable read_spectra(const std::string& source,
                          SpectrumFormat format = SpectrumFormat::automatic);

/// The same for the bytes of a text table, which messages call `name`.
SpectraTable parse_spectra(std::string_view text, const std::string& name,
                           SpectrumFormat format = SpectrumFormat::automatic);

/// `any` is for a result that has the unit of its input.
enum class UnitOfArrays { microkelvin, any };

/// The same for raw C_l in memory, which get a file's checks.
SpectraTable spectra_of_arrays(Spectra cl, const std::string& name,
                               UnitOfArrays unit = UnitOfArrays::microkelvin);

/// The `raw` format: a header, then a row for each l from 0, with every digit.
std::string format_spectra(const Spectra& cl);

}  // namespace spinlens::config
