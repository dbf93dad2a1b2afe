#include "map_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "config/healpix_table.hpp"
#include "fits_input.hpp"
#include "storage/realization.hpp"

namespace spinlens::inputs {
namespace {

std::string list_columns(const std::vector<config::FitsFile::Column>& columns) {
  std::string list;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    list += fmt::format("{}{} ({})", i == 0 ? "" : ", ", i, columns[i].name);
  }
  return list;
}

}  // namespace

MapFile::MapFile(const std::filesystem::path& path, const std::string& column,
                 FileDiagnostics& diagnostics)
    : location_(storage::Location::of_file(path)), diagnostics_(diagnostics) {
  if (location_.format() == storage::FileFormat::hdf5) {
    const Grid grid = storage::read_grid(location_, Product::kappa_map);
    if (!std::holds_alternative<Healpix>(grid)) {
      throw std::invalid_argument(path.string() + ": its kappa_map is not on a HEALPix grid");
    }
    if (std::get<Healpix>(grid).mask) {
      throw std::invalid_argument(path.string() +
                                  ": its kappa_map has a mask, but lensing needs the full sky");
    }
    if (column != "0" && folded(column) != "kappa") {
      throw std::invalid_argument(path.string() + ": its only kappa_column is 0 (kappa)");
    }
    grid_ = std::get<Healpix>(grid);
    return;
  }
  const config::FitsFile& file = fits_.emplace(path);
  check_product(file, Product::kappa_map, diagnostics_);
  const std::vector<int> tables = file.tables();
  if (tables.empty()) {
    throw std::invalid_argument(path.string() + ": has no table, so it is not a HEALPix map");
  }
  hdu_ = tables.front();
  if (tables.size() > 1) {
    diagnostics_.note("tables", fmt::format("has {} tables. The first is read.", tables.size()));
  }
  find_column(file, column);
  grid_ = healpix_grid(file, hdu_, column_);
}

void MapFile::find_column(const config::FitsFile& file, const std::string& column) {
  const auto& columns = file.hdus()[hdu_].columns;
  const char* end = column.data() + column.size();
  const auto number = std::from_chars(column.data(), end, column_);
  if (number.ec != std::errc{} || number.ptr != end) {
    const auto matches = [&](const auto& other) { return folded(other.name) == folded(column); };
    if (std::count_if(columns.begin(), columns.end(), matches) > 1) {
      file.fail(hdu_, fmt::format("has several columns named {}. Give input.kappa_column as a "
                                  "number: {}",
                                  column, list_columns(columns)));
    }
    column_ =
        static_cast<int>(std::find_if(columns.begin(), columns.end(), matches) - columns.begin());
  }
  if (column_ < 0 || column_ >= std::ssize(columns)) {
    file.fail(hdu_, fmt::format("has no column {}. The choices for input.kappa_column are {}",
                                column, list_columns(columns)));
  }
  if (columns[column_].type == config::FitsFile::Column::Type::other) {
    file.fail(hdu_, fmt::format("does not hold real numbers in column {}", column));
  }
  if (columns.size() > 1) {
    diagnostics_.note("column", fmt::format("has the columns {}. Column {} is read.",
                                            list_columns(columns), column_));
  }
}

Healpix healpix_grid(const config::FitsFile& file, int hdu, int column) {
  const auto& columns = file.hdus()[hdu].columns;
  if (folded(columns[0].name).starts_with("index")) {
    file.fail(hdu, "is a table of a_lm, not a map. Give it as input.kappa_alm.");
  }
  if (config::lists_pixels(file, hdu)) {
    file.fail(hdu, "lists its pixels (INDXSCHM = EXPLICIT). Write it as a full-sky map.");
  }
  return config::healpix_of_table(file, hdu, column);
}

Buffer<double> MapFile::read(const Execution& execution) const {
  Buffer<double> map;
  if (fits_) {
    check_datasum(*fits_, hdu_, diagnostics_);
    constexpr std::size_t kBlock = std::size_t{1} << 20;
    map.reset(pixel_count(grid_));
    for (std::size_t first = 0; first < map.size(); first += kBlock) {
      if (execution.cancelled && execution.cancelled()) throw Cancelled();
      fits_->read_column(hdu_, column_, static_cast<std::int64_t>(first),
                         {&map[first], std::min(kBlock, map.size() - first)});
    }
  } else {
    map = std::move(storage::read_product(location_, Product::kappa_map).real);
  }
  if (const auto cause = missing_pixels(map)) {
    if (fits_) fits_->fail(hdu_, *cause);
    throw std::invalid_argument(fmt::format("{}: kappa_map {}", location_.name(), *cause));
  }
  return map;
}

std::optional<std::string> missing_pixels(std::span<const double> map) {
  const auto unseen = std::count_if(map.begin(), map.end(), config::is_unseen_pixel);
  const auto not_finite =
      std::count_if(map.begin(), map.end(), [](double value) { return !std::isfinite(value); });
  if (unseen + not_finite == 0) return std::nullopt;
  return fmt::format(
      "has {} pixels without a value, of {}: {} UNSEEN and {} NaN or infinite. Lensing needs the "
      "full sky, so fill them, with zeros for example.",
      unseen + not_finite, map.size(), unseen, not_finite);
}

}  // namespace spinlens::inputs
