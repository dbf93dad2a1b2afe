#include "inputs/survey_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <spinlens/core/plate_carree.hpp>
#include <spinlens/core/rings.hpp>

#include "formats/error.hpp"
#include "formats/units.hpp"
#include "sky_maps.hpp"

namespace spinlens::inputs {
namespace {

void require_same_sky(const config::FitsMap& map, const Settings& settings) {
  constexpr double kSamePlace = 0.01;  // Of a step
  const config::MapLayout& found = map.layout();
  const auto* sphere = settings.grid.as<Healpix>();
  const std::optional<PlateCarree> plate = as_plate_carree(settings.grid);
  if (sphere != nullptr ? !found.healpix || found.healpix->nside != sphere->nside
                        : !found.plate || !plate ||
                              !plate_carree::have_same_pixels(*plate, *found.plate, kSamePlace)) {
    map.fail(
        fmt::format("holds {}, which are not the pixels of the campaign's grid", found.describe()));
  }
  if (found.frame && settings.frame && found.frame != settings.frame) {
    map.fail(fmt::format("is {}, but the campaign is {}", frame_name(*found.frame),
                         frame_name(*settings.frame)));
  }
}

}  // namespace

Buffer<double> read_survey_data(const std::filesystem::path& path, const Settings& settings,
                                const Execution& execution) {
  const config::FitsMap map{config::FitsFile(path)};
  const config::MapLayout& found = map.layout();
  if (const std::string product = map.file().product();
      !product.empty() && !product.starts_with("observed_map")) {
    map.fail(fmt::format("is the {} of a realization, which has not been observed", product));
  }
  if (stokes_count(map) != 3) map.fail("holds one map, but must hold T, Q and U");
  require_same_sky(map, settings);
  const auto unit = config::naming_errors(
      path.string(), [&] { return config::stated_cmb_unit(found.fields[0].unit); });
  const double scale = config::microkelvin_per(unit.value_or(config::CmbUnit::microkelvin));

  Buffer<double> maps(3 * settings.grid.pixel_count());
  std::vector<double> stored(found.pixel_count());
  for (int field = 0; field < 3; ++field) {
    const double factor = field == 2 && has_iau_sign(map) ? -scale : scale;
    std::ranges::fill(stored, NAN);
    const auto take = [&](std::int64_t pixel, double value) {
      if (!config::is_unseen_pixel(value)) stored[pixel] = factor * value;
    };
    map.scan(field, take, execution);
    const std::span<double> own = View2<double>(maps, 3)[field];
    if (!found.healpix) {
      std::ranges::copy(stored, own.begin());
      continue;
    }
    // The grid may have a mask, and another ordering.
    const Geometry sphere = *found.healpix;
    for (const Ring& ring : rings_of(settings.grid)) {
      const std::vector<std::int64_t> places = places_of(ring);
      for (int j = 0; j < ring.count; ++j) {
        if (places[j] >= 0)
          own[places[j]] = stored[pixel_at(sphere, ring.theta, ring.longitude(j))];
      }
    }
  }
  return maps;
}

}  // namespace spinlens::inputs
