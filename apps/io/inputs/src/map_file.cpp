#include "map_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "fits_input.hpp"
#include "storage/realization.hpp"

namespace spinlens::inputs {

MapFile::MapFile(const std::filesystem::path& path, const std::string& column,
                 FileDiagnostics& diagnostics)
    : location_(storage::Location::of_file(path)) {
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
    frame_ = storage::read_layout(location_, Product::kappa_map).frame;
    return;
  }
  const config::FitsMap& map = fits_.emplace(config::FitsFile(path));
  const config::MapLayout& layout = map.layout();
  require_product(map.file(), {Product::kappa_map});
  if (!layout.healpix) map.fail("is an image, so it is not a HEALPix map");
  if (layout.is_partial) {
    map.fail("lists its pixels (INDXSCHM = EXPLICIT). Write it as a full-sky map.");
  }
  if (const std::size_t tables = map.file().tables().size(); tables > 1) {
    diagnostics.note("tables", fmt::format("has {} tables. The first is read.", tables));
  }
  field_ = map.find_field(column, "input.kappa_column");
  require_no_brightness(path.string(), layout.fields[field_].unit);
  if (layout.fields.size() > 1) {
    diagnostics.note("column", fmt::format("has the columns {}. Column {} is read.",
                                           layout.list_fields(), field_));
  }
  grid_ = layout.healpix.value_or(Healpix{});
  frame_ = layout.frame;
}

Buffer<double> MapFile::read(const Execution& execution) const {
  Buffer<double> map;
  if (fits_) {
    map.reset(pixel_count(grid_));
    fits_->read(field_, map, execution);
  } else {
    map = std::move(storage::read_product(location_, Product::kappa_map).real);
  }
  if (const auto cause = missing_pixels(map)) {
    if (fits_) fits_->fail(*cause);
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
