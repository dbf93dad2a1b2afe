#include "formats/fits_map.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>

#include "formats/wcs.hpp"
#include "formats/words.hpp"

namespace spinlens::config {
namespace {

// A block fits CFITSIO's buffers, so that its rows come from the disk once for all columns.
constexpr std::int64_t kPixelsAtOnce = 4096;
constexpr std::int64_t kMostPlanes = 999;

}  // namespace

std::int64_t MapLayout::pixel_count() const {
  return std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies{});
}

std::string MapLayout::describe() const {
  if (!healpix) {
    return fmt::format("{} of {} pixels", plate ? "CAR maps" : "images", fmt::join(shape, " x "));
  }
  return fmt::format("{} HEALPix maps of nside {}",
                     healpix->ordering == Ordering::ring ? "ring" : "nested", healpix->nside);
}

std::string MapLayout::list_fields() const {
  std::string list;
  for (std::size_t i = 0; i < fields.size(); ++i) {
    list += fmt::format("{}{}", i == 0 ? "" : ", ", i);
    if (!fields[i].name.empty()) list += fmt::format(" ({})", fields[i].name);
  }
  return list;
}

FitsMap::FitsMap(FitsFile file) : file_(std::move(file)) {
  const std::optional<int> found = file_.first_with_data();
  if (!found) file_.fail(0, "is followed by no table and no image, so the file holds no map");
  hdu_ = *found;
  if (file_.hdus()[hdu_].is_table) {
    describe_table();
  } else {
    describe_image();
  }
  layout_.frame = file_.frame(hdu_);
}

std::string FitsMap::word(const char* key) const { return lower(trim(file_.text(hdu_, key))); }

void FitsMap::describe_table() {
  const auto& columns = file_.hdus()[hdu_].columns;
  if (word("TTYPE1").starts_with("index")) fail("is a table of a_lm, not a map");
  if (const std::string type = word("PIXTYPE"); !type.empty() && type != "healpix") {
    fail("has a PIXTYPE other than HEALPIX");
  }
  layout_.is_partial =
      word("INDXSCHM") == "explicit" || word("OBJECT") == "partial" || word("TTYPE1") == "pixel";
  if (layout_.is_partial && !word("TTYPE1").starts_with("pix") &&
      columns[0].type != FitsFile::Column::Type::integer) {
    fail("is a partial map, but its first column does not hold the pixels' numbers");
  }
  for (std::size_t i = layout_.is_partial ? 1 : 0; i < columns.size(); ++i) {
    layout_.fields.push_back({std::string(trim(columns[i].name)), columns[i].unit});
  }
  if (layout_.fields.empty()) fail("does not hold a number for each pixel");

  const std::string ordering = word("ORDERING");
  if (ordering != "ring" && ordering != "nested" && ordering != "nest") {
    fail("does not say ORDERING = RING or NESTED, so its pixels could be read in two ways");
  }
  const Healpix grid{nside_of_table(), ordering == "ring" ? Ordering::ring : Ordering::nested};
  const auto shape = [&] { return Geometry(grid).shape(); };
  layout_.shape = file_.blaming(hdu_, shape, "has no valid grid: ");
  layout_.healpix = grid;
}

int FitsMap::nside_of_table() const {
  const auto keyword = file_.keyword(hdu_, "NSIDE");
  const auto* stated = keyword ? std::get_if<std::int64_t>(&*keyword) : nullptr;
  if (layout_.is_partial) {
    if (stated == nullptr || *stated < 1 || *stated > kMaxNside) {
      fail(fmt::format("lists its pixels, but gives no NSIDE from 1 to {}", kMaxNside));
    }
    return static_cast<int>(*stated);
  }
  const std::int64_t pixels = file_.hdus()[hdu_].columns[0].size;
  const int nside = nside_of(pixels).value_or(0);
  if (nside == 0) {
    fail(fmt::format("has {} pixels, which is not 12 nside^2 for any nside up to {}", pixels,
                     kMaxNside));
  }
  if (stated != nullptr && *stated != nside) {
    fail(fmt::format("says NSIDE = {}, but has the {} pixels of nside {}", *stated, pixels, nside));
  }
  return nside;
}

void FitsMap::describe_image() {
  const std::vector<std::int64_t>& shape = file_.hdus()[hdu_].shape;
  if (shape.size() < 2) fail("is an image of one axis, so it is no map");
  layout_.shape.assign(shape.end() - 2, shape.end());
  std::int64_t planes = 1;
  for (std::size_t axis = 0; axis + 2 < shape.size(); ++axis) {
    planes *= std::min(shape[axis], kMostPlanes + 1);
    if (planes > kMostPlanes) fail(fmt::format("has more than {} maps", kMostPlanes));
  }
  for (std::int64_t plane = 1; plane <= planes; ++plane) {
    layout_.fields.push_back(
        {file_.text(hdu_, planes > 1 ? fmt::format("FIELD{}", plane) : "EXTNAME"),
         file_.text(hdu_, "BUNIT")});
  }
  const Keywords cards = [&](const std::string& key) { return file_.keyword(hdu_, key); };
  layout_.plate = file_.blaming(hdu_, [&] { return wcs_pixels(cards, shape); });
  const auto as_geometry = [&] { return Geometry(layout_.plate.value()); };
  if (layout_.plate) file_.blaming(hdu_, as_geometry, "has no valid grid: ");
}

int FitsMap::find_field(const std::string& choice, std::string_view key) const {
  const auto& fields = layout_.fields;
  int field = 0;
  const char* end = choice.data() + choice.size();
  if (const auto number = std::from_chars(choice.data(), end, field);
      number.ec != std::errc{} || number.ptr != end) {
    const auto matches = [&](const auto& other) { return lower(other.name) == lower(choice); };
    if (std::ranges::count_if(fields, matches) > 1) {
      fail(fmt::format("has several columns named {}. Give {} as a number: {}", choice, key,
                       layout_.list_fields()));
    }
    field = static_cast<int>(std::ranges::find_if(fields, matches) - fields.begin());
  }
  if (field < 0 || field >= std::ssize(fields)) {
    fail(fmt::format("has no column {}. The choices for {} are {}", choice, key,
                     layout_.list_fields()));
  }
  return field;
}

std::optional<bool> FitsMap::is_iau() const {
  const std::string convention = word(word("POLCCONV").empty() ? "POLCONV" : "POLCCONV");
  if (convention.empty()) return std::nullopt;
  if (convention != "iau" && convention != "cosmo" && convention != "healpix") {
    fail(fmt::format("has POLCCONV = {}, which is neither COSMO nor IAU", cite(convention)));
  }
  return convention == "iau";
}

bool FitsMap::has_stokes_axis() const {
  return word("CTYPE3") == "stokes" || word("CTYPE4") == "stokes";
}

void FitsMap::require_every_pixel() const {
  if (layout_.is_partial)
    fail("lists its pixels (INDXSCHM = EXPLICIT). Write it as a full-sky map.");
}

void FitsMap::read_block(int field, std::int64_t first, std::span<double> values,
                         const Execution& execution) const {
  if (execution.cancelled && execution.cancelled()) throw Cancelled();
  if (!std::exchange(is_verified_, true)) file_.require_datasum(hdu_);
  if (!layout_.healpix)
    return file_.read_image(hdu_, values, field * layout_.pixel_count() + first);
  const auto& columns = file_.hdus()[hdu_].columns;
  const int number = field + (layout_.is_partial ? 1 : 0);
  const FitsFile::Column& column = columns.at(number);
  if (column.size != columns[0].size ||
      (column.type == FitsFile::Column::Type::other && !column.is_logical)) {
    fail(fmt::format("does not hold a real number for each pixel in column {}", number));
  }
  file_.read_column(hdu_, number, first, values);
}

void FitsMap::read(int field, std::span<double> map, const Execution& execution) const {
  constexpr std::int64_t kBlock = 256 * kPixelsAtOnce;
  for (std::int64_t first = 0; first < std::ssize(map); first += kBlock) {
    read_block(field, first, map.subspan(first, std::min(kBlock, std::ssize(map) - first)),
               execution);
  }
}

void FitsMap::scan(int field, const PixelVisitor& visit, const Execution& execution) const {
  const std::int64_t size =
      layout_.healpix ? file_.hdus()[hdu_].columns[0].size : layout_.pixel_count();
  std::vector<bool> is_listed(layout_.is_partial ? layout_.pixel_count() : 0);
  const auto listed_pixel = [&](double pixel) {
    if (!(pixel >= 0 && pixel < static_cast<double>(is_listed.size())) ||
        pixel != std::floor(pixel)) {
      fail(fmt::format("lists pixel {}, which nside {} lacks", pixel, nside_of_table()));
    }
    const auto number = static_cast<std::int64_t>(pixel);
    if (is_listed[number]) fail(fmt::format("lists pixel {} twice", number));
    is_listed[number] = true;
    return number;
  };
  std::vector<double> values, pixels;
  for (std::int64_t first = 0; first < size; first += kPixelsAtOnce) {
    values.resize(std::min(kPixelsAtOnce, size - first));
    read_block(field, first, values, execution);
    if (layout_.is_partial) {
      pixels.resize(values.size());
      file_.read_column(hdu_, 0, first, pixels);
    }
    for (std::int64_t i = 0; i < std::ssize(values); ++i) {
      visit(layout_.is_partial ? listed_pixel(pixels[i]) : first + i, values[i]);
    }
  }
}

std::optional<int> nside_of(std::int64_t pixels) {
  const auto nside = std::llround(std::sqrt(static_cast<double>(pixels) / 12));
  if (nside < 1 || nside > kMaxNside || 12 * nside * nside != pixels) return std::nullopt;
  return static_cast<int>(nside);
}

// With healpy's tolerance, which covers rounding to float32.
bool is_unseen_pixel(double value) {
  constexpr double kUnseen = -1.6375e30;
  return std::abs(value / kUnseen - 1) < 1e-5;
}

}  // namespace spinlens::config
