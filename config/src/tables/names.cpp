#include "tables/names.hpp"

#include <algorithm>
#include <map>

#include "text/words.hpp"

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
  const auto letters_of = [](std::string part) {
    std::erase_if(part, [](char c) { return !is_letter(c) && !is_digit(c); });
    return part;
  };
  // Brackets hold a unit, but for the likes of C_l(TT).
  const std::size_t open = std::min(text.find_first_of("[("), text.size());
  const std::string bracketed =
      letters_of(text.substr(open, text.find_first_of("])", open) - open));
  return letters_of(text.substr(0, open)) + (look_up(bracketed) ? bracketed : "");
}

bool names_degree(std::string_view name) {
  constexpr std::array<std::string_view, 7> kNames{"l",  "ell",       "ells",      "ls",
                                                   "el", "multipole", "multipolel"};
  return std::find(kNames.begin(), kNames.end(), bare_name(name)) != kNames.end();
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
      return std::any_of(fields.begin(), fields.end(), [&](std::string_view field) {
        return bare == std::string(symbol).append(field) ||
               bare == std::string(field).append(symbol);
      });
    };
    if (names({"t", "tt", "i", "temp", "temperature"})) return WindowRole::temperature;
    if (names({"p", "e", "ee", "pol", "polarization", "polarisation", "grad", "gradient"})) {
      return WindowRole::polarization;
    }
  }
  return WindowRole::unknown;
}

bool mentions_uncertainty(std::string_view text) {
  const std::string words = lower(text);
  constexpr std::array kParts{"err", "uncert", "sigma", "std", "delta"};
  return std::any_of(kParts.begin(), kParts.end(),
                     [&](const char* part) { return words.find(part) != std::string::npos; });
}

std::string_view unit_in_name(std::string_view name) {
  const std::size_t open =
      name.find('[') != std::string_view::npos ? name.rfind('[') : name.rfind('(');
  return open == std::string_view::npos ? std::string_view() : name.substr(open);
}

}  // namespace spinlens::config
