#include "formats/units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "formats/words.hpp"

namespace spinlens::config {
namespace {

constexpr auto kForegroundUnits = [] {
  using enum ForegroundUnit::Scale;
  return std::to_array<ForegroundUnit>({{"uK", thermodynamic, 1},
                                        {"mK", thermodynamic, 1e3},
                                        {"K", thermodynamic, 1e6},
                                        {"dimensionless", thermodynamic, kCmbMicrokelvin},
                                        {"uK_RJ", rayleigh_jeans, 1},
                                        {"mK_RJ", rayleigh_jeans, 1e3},
                                        {"K_RJ", rayleigh_jeans, 1e6},
                                        {"MJy/sr", intensity, 1},
                                        {"kJy/sr", intensity, 1e-3},
                                        {"Jy/sr", intensity, 1e-6},
                                        {"y", compton_y, 1}});
}();

}  // namespace

std::string_view unit_name(CmbUnit unit) {
  return std::array{"uK", "mK", "K", "dimensionless"}.at(static_cast<std::size_t>(unit));
}

double microkelvin_per(CmbUnit unit) {
  return std::array{1.0, 1e3, 1e6, kCmbMicrokelvin}.at(static_cast<std::size_t>(unit));
}

std::optional<ParsedUnit> parse_unit(std::string_view text) {
  std::string word(text);
  // The micro sign and the Greek letter.
  for (const char* mu : {"\u00b5", "\u03bc"}) replace_all(word, mu, "u");
  word = alphanumerics(word);
  for (const char* filler : {"mathrm", "elvin", "cmb", "thermodynamic", "thermo"})
    replace_all(word, filler);

  using enum CmbUnit;
  const std::size_t k = word.find('k');
  if (k == std::string::npos) return std::nullopt;
  const std::string prefix = word.substr(0, k), rest = word.substr(k + 1);
  if (is_one_of(prefix, {"u", "mu", "micro"})) return ParsedUnit{microkelvin, rest};
  if (is_one_of(prefix, {"m", "milli"})) return ParsedUnit{millikelvin, rest};
  if (prefix.empty()) return ParsedUnit{kelvin, rest};
  return std::nullopt;
}

bool is_brightness(std::string_view text) {
  if (contains(lower(text), "jy")) return true;
  // Words such as "kappa" start like a unit too.
  const std::optional<ParsedUnit> parsed = parse_unit(text);
  constexpr std::array kSequels{"2", "rj", "arcmin", "rad", "sr", "ant", "sqrt"};
  return parsed && (parsed->rest.empty() || std::ranges::any_of(kSequels, [&](const char* sequel) {
                      return parsed->rest.starts_with(sequel);
                    }));
}

bool is_dimensionless(std::string_view text) {
  // Without the slash, D_TT is the name of a spectrum.
  const std::string word = alphanumerics(text);
  return is_one_of(word, {"dimensionless", "unitless", "deltatt"}) ||
         (word == "dtt" && contains(text, "/")) || contains(text, "\u0394T/T");
}

std::optional<CmbUnit> find_cmb_unit(std::string_view text) {
  if (const auto parsed = parse_unit(text); parsed && parsed->rest.empty()) return parsed->unit;
  if (is_dimensionless(text) || trim(text) == "1") return CmbUnit::dimensionless;
  return std::nullopt;
}

bool states_no_unit(std::string_view text) {
  return is_one_of(folded(text), {"", "unknown", "none", "n/a", "na", "undef", "undefined", "?"});
}

std::optional<CmbUnit> stated_cmb_unit(std::string_view text) {
  if (const auto unit = find_cmb_unit(text)) return unit;
  if (states_no_unit(text)) return std::nullopt;
  throw std::invalid_argument("states the unit " + cite(text) +
                              ", which is no thermodynamic temperature. Convert it to uK_CMB, "
                              "mK_CMB, K_CMB or dimensionless");
}

void require_no_brightness(const std::string& file, std::string_view unit) {
  if (!is_brightness(unit)) return;
  throw std::invalid_argument(
      fmt::format("{}: states the unit {}, but a potential or a convergence has none", file, unit));
}

std::optional<ForegroundUnit> find_foreground_unit(std::string_view text) {
  std::string name;
  const std::string word = alphanumerics(text);
  const std::optional<ParsedUnit> parsed = parse_unit(text);
  if (const auto unit = find_cmb_unit(text)) {
    name = unit_name(*unit);
  } else if (parsed && is_one_of(parsed->rest, {"rj", "rayleighjeans", "ant", "antenna"})) {
    name = fmt::format("{}_RJ", unit_name(parsed->unit));
  } else if (is_one_of(word, {"y", "ysz", "comptony", "ycompton"})) {
    name = "y";
  } else if (const std::size_t at = word.find("jy");
             at <= 1 && !contains(text, "mJy") &&
             is_one_of(word.substr(at + 2), {"sr", "sr1", "str", "steradian"})) {
    // Headers in capitals leave no way to tell a milli from a mega, but the former is not in use.
    name = word.substr(0, at) + "jy/sr";
  }
  for (const ForegroundUnit& unit : kForegroundUnits) {
    if (lower(unit.name) == lower(name)) return unit;
  }
  return std::nullopt;
}

std::string foreground_unit_names() {
  std::vector<std::string_view> names;
  names.reserve(kForegroundUnits.size());
  for (const ForegroundUnit& unit : kForegroundUnits) names.push_back(unit.name);
  return enumerate(names, "or");
}

}  // namespace spinlens::config
