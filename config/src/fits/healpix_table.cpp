#include "config/healpix_table.hpp"

#include <fmt/format.h>

#include <cmath>

#include "text/words.hpp"

namespace spinlens::config {
namespace {

std::string word_of(const FitsFile& file, int hdu, const char* key) {
  return lower(trim(file.text(hdu, key)));
}

int nside_of_table(const FitsFile& file, int hdu, int column) {
  const auto keyword = file.keyword(hdu, "NSIDE");
  const auto* stated = keyword ? std::get_if<std::int64_t>(&*keyword) : nullptr;
  if (lists_pixels(file, hdu)) {
    if (stated == nullptr || *stated < 1 || *stated > kMaxNside) {
      file.fail(hdu, fmt::format("lists its pixels, but gives no NSIDE from 1 to {}", kMaxNside));
    }
    return static_cast<int>(*stated);
  }
  const std::int64_t pixels = file.hdus()[hdu].columns[column].size;
  const int nside = nside_of(pixels).value_or(0);
  if (nside == 0) {
    file.fail(hdu, fmt::format("has {} pixels, which is not 12 nside^2 for any nside up to {}",
                               pixels, kMaxNside));
  }
  if (stated != nullptr && *stated != nside) {
    file.fail(hdu, fmt::format("says NSIDE = {}, but has the {} pixels of nside {}", *stated,
                               pixels, nside));
  }
  return nside;
}

}  // namespace

bool lists_pixels(const FitsFile& file, int hdu) {
  return word_of(file, hdu, "INDXSCHM") == "explicit" ||
         word_of(file, hdu, "OBJECT") == "partial" || word_of(file, hdu, "TTYPE1") == "pixel";
}

Healpix healpix_of_table(const FitsFile& file, int hdu, int column) {
  if (const std::string type = word_of(file, hdu, "PIXTYPE"); !type.empty() && type != "healpix") {
    file.fail(hdu, "has a PIXTYPE other than HEALPIX");
  }
  const std::string ordering = word_of(file, hdu, "ORDERING");
  if (ordering != "ring" && ordering != "nested" && ordering != "nest") {
    file.fail(hdu,
              "does not say ORDERING = RING or NESTED, so its pixels could be read in two ways");
  }
  Healpix grid{nside_of_table(file, hdu, column),
               ordering == "ring" ? Ordering::ring : Ordering::nested};
  try {
    check_grid(grid);
  } catch (const std::invalid_argument& error) {
    file.fail(hdu, fmt::format("has no valid grid: {}", error.what()));
  }
  return grid;
}

std::optional<int> nside_of(std::int64_t pixels) {
  const auto nside = std::llround(std::sqrt(static_cast<double>(pixels) / 12));
  if (12 * nside * nside != pixels || nside < 1 || nside > kMaxNside) return std::nullopt;
  return static_cast<int>(nside);
}

// With healpy's tolerance, which covers rounding to float32.
bool is_unseen_pixel(double value) {
  constexpr double kUnseen = -1.6375e30;
  return std::abs(value / kUnseen - 1) < 1e-5;
}

}  // namespace spinlens::config
