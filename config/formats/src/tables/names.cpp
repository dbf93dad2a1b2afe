#include "formats/names.hpp"

#include <algorithm>
#include <map>

#include "formats/units.hpp"
#include "formats/words.hpp"

namespace spinlens::config {
namespace {

std::optional<SpectrumName> look_up(std::string_view name) {
  constexpr std::nullopt_t kUnused = std::nullopt;
  // CAMB's names (PP, PT, TxP), CLASS's (phiphi, dd) and HEALPix's (GRADIENT, G-T).
  // clang-format off
  static const std::map<std::string_view, std::optional<Spectrum>> known{
      {"tt", kTT}, {"txt", kTT}, {"temperature", kTT},
      {"ee", kEE}, {"exe", kEE}, {"gradient", kEE}, {"emode", kEE},
      {"bb", kBB}, {"bxb", kBB}, {"curl", kBB}, {"bmode", kBB},
      {"te", kTE}, {"et", kTE}, {"txe", kTE}, {"ext", kTE}, {"gt", kTE}, {"tecrosscorr", kTE},
      {"pp", kPP}, {"pxp", kPP}, {"phiphi", kPP}, {"phi", kPP}, {"dd", kPP},
      {"tp", kTP}, {"pt", kTP}, {"txp", kTP}, {"pxt", kTP}, {"tphi", kTP}, {"phit", kTP},
      {"dt", kTP}, {"td", kTP},
      {"ep", kEP}, {"pe", kEP}, {"exp", kEP}, {"pxe", kEP}, {"ephi", kEP}, {"phie", kEP},
      {"de", kEP}, {"ed", kEP},
      {"tb", kUnused}, {"bt", kUnused}, {"eb", kUnused}, {"be", kUnused}, {"ct", kUnused},
      {"cg", kUnused}, {"kk", kUnused}, {"kappakappa", kUnused}};
  // clang-format on
  const auto found = known.find(name);
  if (found == known.end()) return std::nullopt;
  return SpectrumName{found->second};
}

// Whether the name is the symbol and the field, in either order.
bool joins(std::string_view name, std::string_view symbol, std::string_view field) {
  return name == std::string(symbol).append(field) || name == std::string(field).append(symbol);
}

}  // namespace

std::string bare_name(std::string_view name) {
  constexpr std::size_t kLongestName = 100;
  std::string text = lower(name.substr(0, kLongestName));
  text.erase(0, text.find_first_not_of("0123456789:"));
  replace_all(text, "\u2113", "l");
  replace_all(text, "\u03c6", "phi");
  replace_all(text, "\u03d5", "phi");
  replace_all(text, "l(l+1)c", "d");
  replace_all(text, "/2pi");
  // Brackets hold a unit, but for the likes of C_l(TT).
  const std::size_t open = std::min(text.find_first_of("[("), text.size());
  const std::string bracketed =
      alphanumerics(text.substr(open, text.find_first_of("])", open) - open));
  return alphanumerics(text.substr(0, open)) + (look_up(bracketed) ? bracketed : "");
}

bool names_degree(std::string_view name) {
  return is_one_of(bare_name(name), {"l", "ell", "ells", "ls", "el", "multipole", "multipolel"});
}

std::optional<SpectrumName> recognise_spectrum(std::string_view name) {
  std::string bare = bare_name(name);
  for (const char* word : {"unlensed", "lensed", "muk2", "uk2"}) replace_all(bare, word);
  const std::string_view text = bare;
  if (const auto plain = look_up(text)) return plain;
  for (const std::string_view symbol : {"cell", "dell", "cls", "dls", "cl", "dl", "c", "d"}) {
    std::optional<SpectrumName> found;
    if (text.starts_with(symbol)) found = look_up(text.substr(symbol.size()));
    if (!found && text.ends_with(symbol) && symbol.size() > 1) {
      found = look_up(text.substr(0, text.size() - symbol.size()));
    }
    if (found) return SpectrumName{found->spectrum, symbol.starts_with('d')};
  }
  return std::nullopt;
}

WindowRole window_role(std::string_view name) {
  if (mentions_uncertainty(name)) return WindowRole::uncertainty;
  const std::string bare = bare_name(name);
  for (const std::string_view symbol : {"", "b", "bl", "bell", "beam", "w", "wl", "well"}) {
    const auto names = [&](std::initializer_list<std::string_view> fields) {
      return std::ranges::any_of(fields, [&](auto field) { return joins(bare, symbol, field); });
    };
    if (names({"t", "tt", "i", "temp", "temperature"})) return WindowRole::temperature;
    if (names({"p", "e", "ee", "pol", "polarization", "polarisation", "grad", "gradient"})) {
      return WindowRole::polarization;
    }
  }
  return WindowRole::unknown;
}

NoiseRole noise_role(std::string_view name) {
  using enum NoiseRole;
  // clang-format off
  static const std::map<std::string_view, NoiseRole> fields{
      {"t", temperature}, {"tt", temperature}, {"i", temperature}, {"ii", temperature},
      {"temp", temperature}, {"temperature", temperature},
      {"p", polarization}, {"pp", polarization}, {"pol", polarization}, {"qu", polarization},
      {"polarization", polarization}, {"polarisation", polarization}, {"qq", polarization},
      {"e", e}, {"ee", e}, {"grad", e}, {"gradient", e}, {"b", b}, {"bb", b}, {"curl", b}};
  // clang-format on
  // A channel's name may stand beside the field's, as in f090_T.
  std::vector<std::string> parts =
      words_of(name.substr(0, name.size() - unit_in_name(name).size()));
  parts.insert(parts.begin(), bare_name(name));
  for (const std::string_view part : parts) {
    for (const std::string_view symbol :
         {"", "n", "nl", "nell", "noise", "cl", "cell", "dl", "dell"}) {
      for (const auto& [field, role] : fields) {
        if (joins(part, symbol, field)) return role;
      }
    }
    const auto spectrum = recognise_spectrum(part);
    if (!spectrum) continue;
    const Spectrum named = spectrum->spectrum.value_or(kTE);
    return named <= kBB ? std::array{temperature, e, b}[named] : other;
  }
  return unknown;
}

bool names_scaled_power(std::string_view name) {
  std::string text = lower(name);
  replace_all(text, " ");
  replace_all(text, "*");
  const std::string bare = bare_name(name);
  return contains(text, "(l+1)") || bare.starts_with("dl") || bare.starts_with("dell") ||
         recognise_spectrum(name).value_or(SpectrumName{}).says_scaled;
}

bool names_power(std::string_view name) {
  const std::string text = lower(name);
  const std::string half = text.substr(0, text.size() / 2);
  const bool is_pair = text.starts_with("px") || (!half.empty() && text == half + 'x' + half);
  const std::string_view digits = trim(text, "fghz");
  const bool is_channel =
      digits.size() > 1 && digits.size() < text.size() && std::ranges::all_of(digits, is_digit);
  const bool is_symbol = name.find_first_of("_[") != std::string_view::npos || name.size() <= 3;
  return (is_symbol && noise_role(name) != NoiseRole::unknown) || names_scaled_power(name) ||
         is_brightness(unit_in_name(name)) || is_pair || is_channel;
}

bool names_angular_unit(std::string_view name) {
  const std::vector<std::string> words = words_of(name);
  return !words.empty() && std::ranges::all_of(words, [&](std::string word) {
    if (word.ends_with('2')) word.pop_back();
    if (word.empty()) return words.size() > 1;
    return is_one_of(
        word, {"deg", "degree", "degrees", "rad", "radian", "radians", "arcmin", "arcsec", "sr"});
  });
}

bool names_angle(std::string_view name) {
  constexpr std::array kAngles{"theta",  "angle",  "radius", "separation", "offset",
                               "arcmin", "arcsec", "deg",    "rad"};
  return name.starts_with("\u03b8") || bare_name(name) == "r" ||
         std::ranges::any_of(words_of(name), [&](const std::string& word) {
           return std::ranges::count(kAngles, word) > 0;
         });
}

bool mentions_uncertainty(std::string_view text) {
  constexpr std::array kParts{"err", "uncert", "sigma", "std", "delta"};
  return std::ranges::any_of(kParts, [&](const char* part) { return contains(lower(text), part); });
}

std::string_view unit_in_name(std::string_view name) {
  const std::size_t open = contains(name, "[") ? name.rfind('[') : name.rfind('(');
  return open == std::string_view::npos ? std::string_view() : name.substr(open);
}

}  // namespace spinlens::config
