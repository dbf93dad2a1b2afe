#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

namespace spinlens::config {

/// The CMB's temperature in muK, by which dimensionless spectra are divided.
inline constexpr double kCmbMicrokelvin = 2.7255e6;

enum class CmbUnit { microkelvin, millikelvin, kelvin };
inline constexpr std::array kCmbUnits{CmbUnit::microkelvin, CmbUnit::millikelvin, CmbUnit::kelvin};

/// "uK", "mK" or "K"
std::string_view unit_name(CmbUnit unit);
double microkelvin_per(CmbUnit unit);

struct ParsedUnit {
  CmbUnit unit;
  /// What follows it, in lower-case letters and digits and without "cmb": "2" for "K_CMB^2".
  std::string rest;
};

/// The unit of temperature with which the text starts: uK_CMB, muK, microKelvin, $\mu$K and so on.
std::optional<ParsedUnit> parse_unit(std::string_view text);

}  // namespace spinlens::config
