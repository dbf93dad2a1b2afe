#include "formats/wcs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "formats/words.hpp"

namespace spinlens::config {
namespace {

std::string word_in(const Keywords& keywords, const std::string& key) {
  const auto value = keywords(key);
  const auto* text = value ? std::get_if<std::string>(&*value) : nullptr;
  return text != nullptr ? lower(trim(*text)) : "";
}

std::optional<double> number_in(const Keywords& keywords, const std::string& key) {
  const auto value = keywords(key);
  if (!value) return std::nullopt;
  if (const auto* whole = std::get_if<std::int64_t>(&*value)) return static_cast<double>(*whole);
  const auto* real = std::get_if<double>(&*value);
  if (real == nullptr || !std::isfinite(*real)) {
    throw std::invalid_argument(fmt::format("has a WCS whose {} is not a number", key));
  }
  return *real;
}

std::optional<Frame> frame_of_axes(const Keywords& keywords) {
  const std::string axis = word_in(keywords, "CTYPE1");
  if (axis.empty()) return std::nullopt;
  if (axis.starts_with("glon")) return Frame::galactic;
  const std::string system = word_in(keywords, "RADESYS");
  if ((!system.empty() && system != "icrs" && system != "fk5") ||
      (system != "icrs" && number_in(keywords, "EQUINOX").value_or(2000) != 2000)) {
    throw std::invalid_argument("has a WCS whose RADESYS or EQUINOX is not that of J2000");
  }
  if (axis.starts_with("ra--")) return Frame::equatorial;
  if (axis.starts_with("elon")) return Frame::ecliptic;
  throw std::invalid_argument(fmt::format(
      "has the axis {}, which is not equatorial, galactic or ecliptic longitude", cite(axis)));
}

std::optional<Frame> frame_of_coordsys(const Keywords& keywords) {
  const std::string word = word_in(keywords, "COORDSYS");
  if (is_one_of(word, {"", "unknown", "none"})) return std::nullopt;
  if (is_one_of(word, {"g", "gal", "galactic"})) return Frame::galactic;
  if (is_one_of(word, {"e", "ecliptic"})) return Frame::ecliptic;
  if (is_one_of(word, {"c", "q", "eq", "celestial", "equatorial", "icrs", "fk5", "j2000"})) {
    return Frame::equatorial;
  }
  throw std::invalid_argument(fmt::format(
      "has COORDSYS = {}, which is not C (equatorial), G (galactic) or E (ecliptic)", cite(word)));
}

}  // namespace

Keywords keywords_of(std::span<const Card> cards) {
  return [cards](const std::string& key) -> std::optional<decltype(Card::value)> {
    const auto card = std::ranges::find(cards, key, &Card::key);
    return card == cards.end() ? std::nullopt : std::optional(card->value);
  };
}

std::optional<PlateCarree> wcs_pixels(const Keywords& keywords,
                                      std::span<const std::int64_t> shape) {
  const std::array axes{word_in(keywords, "CTYPE1"), word_in(keywords, "CTYPE2")};
  if (axes[0].empty() && axes[1].empty()) return std::nullopt;
  if (!axes[0].ends_with("-car") || !axes[1].ends_with("-car")) {
    throw std::invalid_argument(
        fmt::format("has the projection {} and {}, but must be CAR", cite(axes[0]), cite(axes[1])));
  }
  const auto number = [&](const std::string& key, double absent) {
    return number_in(keywords, key).value_or(absent);
  };
  // Degrees along the world's axis i for each pixel along the image's axis j.
  const bool has_cd = keywords("CD1_1") || keywords("CD2_2") || keywords("CD1_2");
  const auto step = [&](int i, int j) {
    if (has_cd) return number(fmt::format("CD{}_{}", i, j), 0);
    return number(fmt::format("CDELT{}", i), 1) * number(fmt::format("PC{}_{}", i, j), i == j);
  };
  const bool starts_with_longitude = axes[0].starts_with("ra") || axes[0].find("lon") == 1;
  if (!starts_with_longitude || step(1, 2) != 0 || step(2, 1) != 0 || number("CROTA2", 0) != 0 ||
      number("CRVAL2", 0) != 0 || number("LONPOLE", 0) != 0 || number("LATPOLE", 90) < 0) {
    throw std::invalid_argument(
        "has a WCS that is rotated, oblique or sheared, so its rows are no rings");
  }
  for (const char* key : {"CUNIT1", "CUNIT2"}) {
    const std::string unit = word_in(keywords, key);
    if (unit.empty() || unit.starts_with("deg")) continue;
    throw std::invalid_argument(fmt::format("has a WCS whose {} is not deg", key));
  }
  if (shape.size() < 2 || std::ranges::max(shape.last(2)) > kMaxGridSide || step(1, 1) == 0 ||
      step(2, 2) == 0) {
    throw std::invalid_argument(fmt::format(
        "needs rows and columns, at most {} of each, and steps that are not zero", kMaxGridSide));
  }
  return PlateCarree{static_cast<int>(shape[shape.size() - 2]),
                     static_cast<int>(shape.back()),
                     (1 - number("CRPIX2", 0)) * step(2, 2),
                     number("CRVAL1", 0) + (1 - number("CRPIX1", 0)) * step(1, 1),
                     step(2, 2),
                     step(1, 1)};
}

std::optional<Frame> stated_frame(const Keywords& keywords) {
  const std::optional<Frame> of_axes = frame_of_axes(keywords);
  const std::optional<Frame> of_card = frame_of_coordsys(keywords);
  if (of_axes && of_card && of_axes != of_card) {
    throw std::invalid_argument(fmt::format("has {} axes, but its COORDSYS is {}",
                                            frame_name(*of_axes), frame_name(*of_card)));
  }
  return of_axes ? of_axes : of_card;
}

}  // namespace spinlens::config
