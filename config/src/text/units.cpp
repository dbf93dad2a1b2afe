#include "config/units.hpp"

#include <utility>

#include "text/words.hpp"

namespace spinlens::config {

std::string_view unit_name(CmbUnit unit) {
  return std::array{"uK", "mK", "K"}.at(static_cast<std::size_t>(unit));
}

double microkelvin_per(CmbUnit unit) {
  return std::array{1.0, 1e3, 1e6}.at(static_cast<std::size_t>(unit));
}

std::optional<ParsedUnit> parse_unit(std::string_view text) {
  std::string word = lower(text);
  // The micro sign and the Greek letter.
  for (const char* mu : {"\u00b5", "\u03bc"}) replace_all(word, mu, "u");
  std::erase_if(word, [](char c) { return !is_letter(c) && !is_digit(c); });
  for (const char* filler : {"mathrm", "elvin", "cmb"}) replace_all(word, filler);

  using enum CmbUnit;
  constexpr std::array<std::pair<std::string_view, CmbUnit>, 6> kSpellings{{{"uk", microkelvin},
                                                                            {"muk", microkelvin},
                                                                            {"microk", microkelvin},
                                                                            {"mk", millikelvin},
                                                                            {"millik", millikelvin},
                                                                            {"k", kelvin}}};
  for (const auto& [spelling, unit] : kSpellings) {
    if (word.starts_with(spelling)) return ParsedUnit{unit, word.substr(spelling.size())};
  }
  return std::nullopt;
}

}  // namespace spinlens::config
