#include "maps/input_map.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numbers>

#include <spinlens/core/mask.hpp>
#include <spinlens/core/plate_carree.hpp>

#include "formats/file.hpp"
#include "formats/wcs.hpp"

namespace spinlens::config {
namespace {

// Of a step. Headers round their cards.
constexpr double kSamePlace = 0.01;

void require_fits(const std::filesystem::path& path) {
  if (file_starts_with(path, "SIMPLE") || is_gzipped(path)) return;
  throw Error(path.string(), "is not a FITS file. healpy and pixell write one with write_map");
}

// The solid angle of each row's pixels. A HEALPix map counts as one row.
std::vector<double> areas_by_row(const MapLayout& layout) {
  if (!layout.plate) return {4 * std::numbers::pi / static_cast<double>(layout.pixel_count())};
  std::vector<double> areas(layout.plate->rows);
  for (const Ring& ring : plate_carree::rings(*layout.plate)) {
    areas[ring.first / ring.count] = ring.pixel_area;
  }
  return areas;
}

}  // namespace

InputMap::InputMap(const Config& config, const std::filesystem::path& path, const Geometry& grid)
    : name_(path.string()), grid_(grid), array_(config.array(path)) {
  if (array_ != nullptr) {
    naming_errors(name_, [&] { describe_array(); });
  } else {
    require_fits(path);
    layout_ = file_.emplace(FitsFile(path)).layout();
    if (const std::string product = file_->file().product(); !product.empty()) {
      throw Error(name_,
                  fmt::format("is the {} of a realization, and no map of a survey", product));
    }
  }
  if (!layout_.healpix && !layout_.plate && layout_.shape != grid.shape()) {
    throw Error(name_,
                fmt::format("has the shape ({}) and no WCS, but one map on the grid has ({})",
                            fmt::join(layout_.shape, ", "), fmt::join(grid.shape(), ", ")));
  }
}

void InputMap::describe_array() {
  std::vector<std::int64_t>& shape = layout_.shape = array_->shape;
  const Keywords cards = keywords_of(array_->cards);
  layout_.plate = wcs_pixels(cards, shape);
  layout_.frame = stated_frame(cards);
  layout_.fields.resize(1);
  if (layout_.plate) static_cast<void>(Geometry(*layout_.plate));
  const std::size_t axes = layout_.plate ? 2 : grid_.shape().size();
  while (shape.size() > axes && shape.front() == 1) shape.erase(shape.begin());
  if (layout_.plate && shape.size() > axes) throw Error("", "must be one map, and not several");
  if (shape.size() != 1 || shape == grid_.shape()) return;
  if (const auto nside = nside_of(shape.front())) {
    const auto* sphere = grid_.as<Healpix>();
    layout_.healpix = {*nside, sphere != nullptr ? sphere->ordering : Ordering::ring};
    static_cast<void>(Geometry(*layout_.healpix));
  }
}

int InputMap::find_field(const std::string& choice, std::string_view key) const {
  return file_ ? file_->find_field(choice, key) : 0;
}

void InputMap::scan(int field, const PixelVisitor& visit) const {
  if (file_) return file_->scan(field, visit);
  for (std::int64_t p = 0; p < std::ssize(array_->real); ++p) visit(p, array_->real[p]);
}

void InputMap::sample(int field, std::optional<Frame> frame, bool per_area,
                      const PixelVisitor& take, Diagnostics& diagnostics) const {
  if (frame && layout_.frame && frame != layout_.frame) {
    diagnostics.notes.push_back(
        fmt::format("{}: is {}, and is sampled at the centres of the grid's {} pixels", name_,
                    frame_name(*layout_.frame), frame_name(*frame)));
    return resample(field, FrameRotation(*frame, *layout_.frame), per_area, take);
  }
  const auto* sphere = grid_.as<Healpix>();
  if (layout_.healpix && sphere != nullptr && sphere->nside == layout_.healpix->nside) {
    if (sphere->ordering != layout_.healpix->ordering) return resample(field, {}, false, take);
    return scan(field, [&](std::int64_t pixel, double value) {
      const std::int64_t place = sphere->mask ? sphere->mask->place_of(pixel) : pixel;
      if (place >= 0) take(place, value);
    });
  }
  const std::optional<PlateCarree> plate = as_plate_carree(grid_);
  if (layout_.plate ? plate && plate_carree::have_same_pixels(*plate, *layout_.plate, kSamePlace)
                    : !layout_.healpix) {
    return scan(field, take);
  }
  diagnostics.notes.push_back(
      fmt::format("{}: holds {}, and is sampled at the centres of the grid's pixels", name_,
                  layout_.describe()));
  resample(field, {}, per_area, take);
}

// Only the values that the grid needs are kept, so a fine map costs a few bits for each pixel.
void InputMap::resample(int field, const std::optional<FrameRotation>& rotation, bool per_area,
                        const PixelVisitor& take) const {
  const std::vector<Ring> rings = rings_of(grid_);
  const Geometry sphere = layout_.healpix.value_or(Healpix{});
  // visit(ring, place in a map on the grid, pixel of this map)
  const auto for_each_centre = [&](const auto& visit) {
    // Centres often lie on the edges of another grid's pixels, where rounding must not choose.
    constexpr double kSouthward = 1e-9, kEastward = 1e-10;
    for (const Ring& ring : rings) {
      const std::vector<std::int64_t> places = places_of(ring);
      for (int j = 0; j < ring.count; ++j) {
        if (places[j] < 0) continue;
        std::array centre{std::min(ring.theta + kSouthward, std::numbers::pi),
                          ring.longitude(j) + kEastward};
        if (rotation) centre = (*rotation)(centre[0], centre[1]);
        const std::int64_t pixel =
            layout_.plate ? plate_carree::pixel_at(*layout_.plate, centre[0], centre[1])
                          : pixel_at(sphere, centre[0], centre[1]);
        if (pixel >= 0) visit(ring, places[j], pixel);
      }
    }
  };
  std::vector<bool> is_marked(layout_.pixel_count());
  bool is_met = false;
  for_each_centre([&](const Ring&, std::int64_t, std::int64_t p) { is_met = is_marked[p] = true; });
  if (!is_met) return;
  const Mask needed(is_marked);

  std::vector<double> values(needed.kept_count());
  is_marked = std::vector<bool>(values.size());
  scan(field, [&](std::int64_t pixel, double value) {
    if (const std::int64_t slot = needed.place_of(pixel); slot >= 0) {
      values[slot] = value;
      is_marked[slot] = true;
    }
  });
  const std::vector<double> areas = areas_by_row(layout_);
  for_each_centre([&](const Ring& ring, std::int64_t place, std::int64_t pixel) {
    const std::int64_t slot = needed.place_of(pixel);
    if (!is_marked[slot]) return;
    const bool is_scaled = per_area && !is_unseen_pixel(values[slot]);
    take(place,
         values[slot] * (is_scaled ? ring.pixel_area / areas[pixel / layout_.shape.back()] : 1));
  });
}

std::optional<Frame> stated_frame(const Config& config, const std::filesystem::path& path) {
  if (const GivenArray* array = config.array(path)) {
    return naming_errors(path.string(), [&] { return stated_frame(keywords_of(array->cards)); });
  }
  require_fits(path);
  const FitsFile start = FitsFile::first_headers(path);
  return start.frame(start.first_with_data().value_or(0));
}

}  // namespace spinlens::config
