#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

namespace spinlens::config {

/// The CMB's temperature in muK, by which dimensionless spectra are divided.
inline constexpr double kCmbMicrokelvin = 2.7255e6;

/// The last is that of Delta T / T.
enum class CmbUnit { microkelvin, millikelvin, kelvin, dimensionless };
inline constexpr std::array kCmbUnits{CmbUnit::microkelvin, CmbUnit::millikelvin, CmbUnit::kelvin,
                                      CmbUnit::dimensionless};

/// "uK", "mK", "K" or "dimensionless"
std::string_view unit_name(CmbUnit unit);
double microkelvin_per(CmbUnit unit);

struct ParsedUnit {
  CmbUnit unit;
  /// What follows it, in lower-case letters and digits and without "cmb": "2" for "K_CMB^2".
  std::string rest;
};

/// The unit of temperature with which the text starts: uK_CMB, muK, microKelvin, $\mu$K and so on.
std::optional<ParsedUnit> parse_unit(std::string_view text);

/// Whether the text is a unit of temperature or of flux, or a power of one.
bool is_brightness(std::string_view text);
/// Whether it says "dimensionless" or "Delta T / T".
bool is_dimensionless(std::string_view text);

/// The unit that the whole text spells, if it is one of these.
std::optional<CmbUnit> find_cmb_unit(std::string_view text);
/// The unit of a CMB, or nothing for a text such as "" or "unknown". Throws std::invalid_argument,
/// in words that go on from a file's name, for any other, such as K_RJ or MJy/sr.
std::optional<CmbUnit> stated_cmb_unit(std::string_view text);
/// Whether it is such a text.
bool states_no_unit(std::string_view text);
/// Throws std::invalid_argument if the file of a potential or a convergence states a CMB's unit.
void require_no_brightness(const std::string& file, std::string_view unit);

/// A unit that a foreground may have.
struct ForegroundUnit {
  enum class Scale { thermodynamic, rayleigh_jeans, intensity, compton_y };

  std::string_view name;
  Scale scale{};
  /// In uK_CMB, uK_RJ, MJy / sr or y.
  double factor = 1;

  bool operator==(const ForegroundUnit&) const = default;
};

/// The one that the whole text spells: a CmbUnit, K_RJ, MJy/sr, "MJy sr-1", y and so on.
std::optional<ForegroundUnit> find_foreground_unit(std::string_view text);
/// "uK, mK, ... or y"
std::string foreground_unit_names();

}  // namespace spinlens::config
