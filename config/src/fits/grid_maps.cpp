#include "fits/grid_maps.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "config/healpix_table.hpp"
#include "core/grids/healpix.hpp"
#include "text/file.hpp"
#include "text/words.hpp"

namespace spinlens::config {
namespace {

FitsFile open_map(const std::filesystem::path& path) {
  if (!file_starts_with(path, "SIMPLE") && !is_gzipped(path)) {
    throw Error(path.string(), "is not a FITS file. healpy and pixell write one with write_map");
  }
  return FitsFile(path);
}

void check_data(const FitsFile& file, int hdu, Diagnostics& diagnostics) {
  if (!file.fails_datasum(hdu)) return;
  diagnostics.warnings.push_back(
      fmt::format("{}: fails its DATASUM in HDU {}: the data were changed or damaged after it was "
                  "written",
                  file.path().string(), hdu));
}

template <class T>
std::vector<T> in_other_ordering(const std::vector<T>& map, const Healpix& grid) {
  std::vector<T> other(map.size());
  for (std::int64_t nested = 0; nested < std::ssize(map); ++nested) {
    const std::int64_t ring = healpix::ring_index(grid.nside, nested);
    if (grid.ordering == Ordering::nested) {
      other[nested] = map[ring];
    } else {
      other[ring] = map[nested];
    }
  }
  return other;
}

// The first column of values in a file's first table.
class HealpixColumn {
 public:
  HealpixColumn(const std::filesystem::path& path, int nside, Diagnostics& diagnostics)
      : file_(open_map(path)) {
    if (file_.tables().empty()) throw Error(path.string(), "has no table, so it is no HEALPix map");
    hdu_ = file_.tables().front();
    column_ = lists_pixels(file_, hdu_) ? 1 : 0;
    const auto& columns = file_.hdus()[hdu_].columns;
    if (std::ssize(columns) <= column_ || columns[column_].size != columns[0].size ||
        (columns[column_].type == FitsFile::Column::Type::other && !columns[column_].is_logical)) {
      file_.fail(hdu_, "does not hold a number for each pixel");
    }
    if (column_ > 0 && !lower(columns[0].name).starts_with("pix") &&
        columns[0].type != FitsFile::Column::Type::integer) {
      file_.fail(hdu_, "is a partial map, but its first column does not hold the pixels' numbers");
    }
    grid_ = healpix_of_table(file_, hdu_, column_);
    if (grid_.nside != nside) {
      throw Error(path.string(), fmt::format("has nside {0}, but grid.nside is {1}. Set grid.nside "
                                             "to {0}, or bring the map to nside {1}",
                                             grid_.nside, nside));
    }
    if (std::ssize(columns) > column_ + 1) {
      diagnostics.notes.push_back(fmt::format("{}: has {} maps, and the first, {}, is read",
                                              path.string(), std::ssize(columns) - column_,
                                              cite(columns[column_].name)));
    }
    check_data(file_, hdu_, diagnostics);
  }

  // convert(value) for each pixel of the full sky, and `absent` for those that the file lacks.
  template <class T, class Convert>
  [[nodiscard]] std::vector<T> read(Ordering ordering, T absent, const Convert& convert) const {
    constexpr std::int64_t kBlock = 4096;
    std::vector<T> map(pixel_count(grid_), absent);
    const std::int64_t size = file_.hdus()[hdu_].columns[column_].size;
    std::vector<double> values, pixels;
    std::vector<bool> listed(column_ > 0 ? map.size() : 0);
    for (std::int64_t first = 0; first < size; first += kBlock) {
      values.resize(std::min(kBlock, size - first));
      file_.read_column(hdu_, column_, first, values);
      pixels.resize(column_ > 0 ? values.size() : 0);
      if (column_ > 0) file_.read_column(hdu_, 0, first, pixels);
      for (std::int64_t i = 0; i < std::ssize(values); ++i) {
        map[column_ > 0 ? checked_pixel(pixels[i], listed) : first + i] = convert(values[i]);
      }
    }
    if (ordering == grid_.ordering) return map;
    return in_other_ordering(map, {grid_.nside, ordering});
  }

 private:
  // Also marks the pixel as listed.
  std::int64_t checked_pixel(double pixel, std::vector<bool>& listed) const {
    if (!(pixel >= 0 && pixel < static_cast<double>(listed.size())) || pixel != std::floor(pixel)) {
      file_.fail(hdu_, fmt::format("lists pixel {}, which nside {} lacks", pixel, grid_.nside));
    }
    const auto number = static_cast<std::int64_t>(pixel);
    if (listed[number]) file_.fail(hdu_, fmt::format("lists pixel {} twice", number));
    listed[number] = true;
    return number;
  }

  FitsFile file_;
  int hdu_ = 0, column_ = 0;
  Healpix grid_;
};

void require_shape(const std::filesystem::path& path, std::vector<std::int64_t> shape,
                   const std::vector<std::int64_t>& wanted) {
  while (shape.size() > wanted.size() && shape.front() == 1) shape.erase(shape.begin());
  if (shape == wanted) return;
  throw Error(path.string(), fmt::format("has the shape ({}), but one map on the grid has ({})",
                                         fmt::join(shape, ", "), fmt::join(wanted, ", ")));
}

std::optional<double> number_of(const std::optional<decltype(Card::value)>& value) {
  if (!value || std::holds_alternative<std::string>(*value)) return std::nullopt;
  if (const auto* real = std::get_if<double>(&*value)) return *real;
  return static_cast<double>(std::get<std::int64_t>(*value));
}

// An image of the right shape may still be flipped, or lie elsewhere. One without a WCS is taken
// as it is.
void require_same_pixels(const FitsFile& file, int hdu, const Geometry& grid) {
  const std::vector<Card> own = grid.header();
  for (const int axis : {1, 2}) {
    const auto name = [&](const char* stem) { return fmt::format("{}{}", stem, axis); };
    const auto of_file = [&](const char* stem) { return number_of(file.keyword(hdu, name(stem))); };
    const auto of_grid = [&](const char* stem) {
      return number_of(std::ranges::find(own, name(stem), &Card::key)->value);
    };
    if (file.text(hdu, name("CTYPE")).empty()) continue;
    if (!file.text(hdu, name("CTYPE")).ends_with("CAR")) {
      file.fail(hdu, "is in another projection than plate carree (CAR)");
    }
    const double scale = number_of(file.keyword(hdu, fmt::format("PC{0}_{0}", axis))).value_or(1);
    const auto degrees = [](const auto& card, double step, std::int64_t pixel) {
      return card("CRVAL").value_or(0) +
             (static_cast<double>(pixel) - card("CRPIX").value_or(0)) * step;
    };
    const double step = of_grid("CDELT").value_or(1);
    const double file_step = number_of(file.keyword(hdu, fmt::format("CD{0}_{0}", axis)))
                                 .value_or(of_file("CDELT").value_or(1) * scale);
    for (const std::int64_t pixel : {std::int64_t{1}, grid.shape()[2 - axis]}) {
      const double found = degrees(of_file, file_step, pixel);
      const double wanted = degrees(of_grid, step, pixel);
      if (std::abs(std::remainder(found - wanted, 360)) <= 0.01 * std::abs(step)) continue;
      file.fail(hdu, fmt::format("has its {} {} at {:.6g} degrees, but the grid has it at {:.6g}",
                                 pixel == 1 ? "first" : "last", axis == 1 ? "column" : "row", found,
                                 wanted));
    }
  }
}

std::vector<double> read_map_image(const std::filesystem::path& path, const Geometry& grid,
                                   Diagnostics& diagnostics) {
  const FitsFile file = open_map(path);
  const auto& hdus = file.hdus();
  const auto image = std::ranges::find_if(hdus, [](const auto& hdu) { return !hdu.shape.empty(); });
  if (image == hdus.end()) throw Error(path.string(), "has no image, which this grid's maps are");
  const auto hdu = static_cast<int>(image - hdus.begin());
  require_shape(path, image->shape, grid.shape());
  require_same_pixels(file, hdu, grid);
  check_data(file, hdu, diagnostics);
  std::vector<double> map(grid.pixel_count());
  file.read_image(hdu, map);
  return map;
}

std::vector<double> kept_values(std::span<const double> full_sky, const Mask& mask) {
  std::vector<double> kept;
  kept.reserve(mask.kept_count());
  for (std::int64_t p = mask.next_kept(0); p < std::ssize(full_sky); p = mask.next_kept(p + 1)) {
    kept.push_back(full_sky[p]);
  }
  return kept;
}

}  // namespace

std::shared_ptr<const Mask> read_mask(const Config& config, Diagnostics& diagnostics) {
  const std::filesystem::path& path = config.grid.mask;
  std::int64_t undefined = 0;
  const auto is_kept = [&](double value) {
    undefined += std::isfinite(value) ? 0 : 1;
    return value > 0;
  };
  std::vector<bool> kept;
  if (const Array* array = config.array(path)) {
    require_shape(path, array->shape, grid_shape(config.make_grid()));
    for (const double value : array->real) kept.push_back(is_kept(value));
  } else {
    kept = HealpixColumn(path, config.grid.nside, diagnostics)
               .read(config.grid.ordering, false, is_kept);
  }
  if (undefined > 0) {
    throw Error(path.string(),
                fmt::format("has {} pixels that are NaN or infinite. Set those that are not wanted "
                            "to zero",
                            undefined));
  }
  if (std::ranges::find(kept, true) == kept.end()) {
    throw Error(path.string(), "has no pixel above zero, so nothing would be computed");
  }
  auto mask = std::make_shared<const Mask>(kept);
  diagnostics.notes.push_back(fmt::format(
      "{}: keeps {} of {} pixels, which is {:.3g}% of the sky", path.string(), mask->kept_count(),
      kept.size(),
      100 * static_cast<double>(mask->kept_count()) / static_cast<double>(kept.size())));
  return mask;
}

std::vector<double> read_depth_map(const Config& config, const Geometry& grid,
                                   Diagnostics& diagnostics) {
  const std::filesystem::path& path = config.instrument.depth_map;
  const auto* sphere = grid_if<Healpix>(grid);
  const Mask* mask = sphere != nullptr ? sphere->mask.get() : nullptr;
  if (const Array* array = config.array(path)) {
    if (mask != nullptr && std::ssize(array->real) == mask->full_sky_count()) {
      return kept_values(array->real, *mask);
    }
    require_shape(path, array->shape, grid.shape());
    return {array->real.begin(), array->real.end()};
  }
  if (sphere == nullptr) {
    if (grid.header().empty()) throw Error(path.string(), "no FITS map lies on such a grid");
    return read_map_image(path, grid, diagnostics);
  }
  std::vector<double> map = HealpixColumn(path, sphere->nside, diagnostics)
                                .read(sphere->ordering, std::numeric_limits<double>::quiet_NaN(),
                                      [](double value) { return value; });
  if (mask != nullptr) return kept_values(map, *mask);
  return map;
}

}  // namespace spinlens::config
