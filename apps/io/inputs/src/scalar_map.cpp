#include "scalar_map.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "formats/alm_file.hpp"
#include "formats/words.hpp"

namespace spinlens::inputs {
namespace {

// In words that go on from the map's name.
std::optional<std::string> missing_pixels(std::span<const double> map) {
  const auto unseen = std::ranges::count_if(map, config::is_unseen_pixel);
  const auto not_finite = std::ranges::count_if(map, [](double v) { return !std::isfinite(v); });
  if (unseen + not_finite == 0) return std::nullopt;
  return fmt::format(
      "has {} pixels without a value, of {}: {} UNSEEN and {} NaN or infinite. Lensing needs the "
      "full sky, so fill them, with zeros for example.",
      unseen + not_finite, map.size(), unseen, not_finite);
}

}  // namespace

std::optional<storage::Location> hdf5_location(const std::filesystem::path& file) {
  storage::Location location(file);
  if (location.format() == storage::FileFormat::fits) return std::nullopt;
  return location;
}

ScalarMap::ScalarMap(const config::Config& config, const std::filesystem::path& path,
                     const std::optional<std::string>& kappa_column,
                     config::FileDiagnostics& diagnostics)
    : array_(config.array(path)),
      stored_(array_ || !kappa_column ? std::nullopt : hdf5_location(path)) {
  if (array_) {
    describe_array(path.string());
  } else if (stored_ && kappa_column) {
    describe_stored(*stored_, path.string(), *kappa_column);
  } else {
    describe_fits(path, kappa_column, diagnostics);
  }
}

// The analysis adds a second map, and about as much as three sets of a_lm. A gzipped file stays in
// memory.
std::size_t ScalarMap::analysis_memory(int lmax) const {
  return 2 * sizeof(double) * pixel_count(grid_) + config::Coefficients::bytes(3, lmax) +
         (fits_ ? fits_->file().memory() : 0);
}

std::span<const double> ScalarMap::read(const Execution& execution) {
  if (fits_) {
    pixels_.reset(pixel_count(grid_));
    fits_->read(field_, pixels_, execution);
    if (const auto cause = missing_pixels(pixels_)) fits_->fail(*cause);
  } else if (stored_) {
    pixels_ = std::move(storage::read_product(*stored_, Product::kappa_map).real);
    if (const auto cause = missing_pixels(pixels_)) {
      throw std::invalid_argument(fmt::format("{}: kappa_map {}", stored_->name(), *cause));
    }
  }
  return array_ ? array_->real : pixels_;
}

std::span<const double> ScalarMap::without_mean() {
  if (array_) {
    pixels_.reset(array_->real.size());
    std::ranges::copy(array_->real, pixels_.begin());
  }
  const double mean =
      std::accumulate(pixels_.begin(), pixels_.end(), 0.0) / static_cast<double>(pixels_.size());
  for (double& value : pixels_) value -= mean;
  return pixels_;
}

// An array is in ring order, as healpy's are.
void ScalarMap::describe_array(const std::string& name) {
  const std::optional<int> nside = config::nside_of(std::ssize(array_->real));
  if (!nside || array_->shape.size() != 1) {
    throw std::invalid_argument(name + " must be one HEALPix map, of 12 nside^2 pixels");
  }
  if (const auto cause = missing_pixels(array_->real)) {
    throw std::invalid_argument(fmt::format("{} {}", name, *cause));
  }
  grid_ = {*nside};
}

void ScalarMap::describe_stored(const storage::Location& location, const std::string& name,
                                const std::string& column) {
  const Geometry grid = storage::read_grid(location, Product::kappa_map);
  if (grid.as<Healpix>() == nullptr) {
    throw std::invalid_argument(name + ": its kappa_map is not on a HEALPix grid");
  }
  grid_ = *grid.as<Healpix>();
  if (grid_.mask) {
    throw std::invalid_argument(name +
                                ": its kappa_map has a mask, but lensing needs the full sky");
  }
  if (column != "0" && config::folded(column) != "kappa") {
    throw std::invalid_argument(name + ": its only kappa_column is 0 (kappa)");
  }
  frame_ = storage::read_layout(location, Product::kappa_map).frame;
}

void ScalarMap::describe_fits(const std::filesystem::path& path,
                              const std::optional<std::string>& column,
                              config::FileDiagnostics& diagnostics) {
  const config::FitsMap& map = fits_.emplace(config::FitsFile(path));
  const config::MapLayout& layout = map.layout();
  map.file().require_product(column ? ProductSet{Product::kappa_map} : ProductSet());
  if (!layout.healpix) map.fail("is an image, so it is not a HEALPix map");
  map.require_every_pixel();
  if (const std::size_t tables = map.file().tables().size(); tables > 1) {
    diagnostics.note("tables", fmt::format("has {} tables. The first is read.", tables));
  }
  field_ = map.find_field(column.value_or("0"), "input.kappa_column");
  config::require_no_brightness(path.string(), layout.fields[field_].unit);
  if (layout.fields.size() > 1) {
    diagnostics.note("column", fmt::format("has the columns {}. Column {} is read.",
                                           layout.list_fields(), field_));
  }
  grid_ = layout.healpix.value_or(Healpix{});
  frame_ = layout.frame;
}

}  // namespace spinlens::inputs
