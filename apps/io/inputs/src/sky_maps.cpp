#include "sky_maps.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <spinlens/core/finite.hpp>
#include <spinlens/core/plate_carree.hpp>
#include <spinlens/core/transform.hpp>

#include "formats/units.hpp"
#include "formats/words.hpp"

namespace spinlens::inputs {
namespace {

int field_count(const config::FitsMap& map, SkyContent content) {
  const auto found = static_cast<int>(map.layout().fields.size());
  if (found == 1) return 1;
  // A table's further columns often hold hit counts or variances.
  if (content == SkyContent::cmb && (found == 3 || (found > 3 && map.layout().healpix))) return 3;
  map.fail(fmt::format("holds {} maps, but must hold {}", found,
                       content == SkyContent::cmb ? "T, Q and U, or T alone" : "phi alone"));
}

// Columns with names such as I_STOKES or Q_POLARISATION must come in the order of Stokes.
void require_stokes_order(const config::FitsMap& map, int fields) {
  constexpr std::string_view kStokes = "tqu";
  for (int field = 0; field < fields; ++field) {
    const config::MapLayout::Field& column = map.layout().fields[field];
    const std::string name = config::folded(column.name);
    const bool is_letter = name.size() == 1 || (name.size() > 1 && name[1] == '_');
    const char letter = name.starts_with('i') ? 't' : name[0];
    if (is_letter && letter != kStokes[field] &&
        std::string_view("tqueb").find(letter) != std::string::npos) {
      map.fail(fmt::format("has the maps {}, but must hold T, Q and U in that order",
                           map.layout().list_fields()));
    }
    if (!column.unit.empty() && column.unit != map.layout().fields[0].unit) {
      map.fail("has T, Q and U in different units");
    }
  }
}

}  // namespace

int stokes_count(const config::FitsMap& map) {
  const int fields = field_count(map, SkyContent::cmb);
  require_stokes_order(map, fields);
  return fields;
}

std::optional<std::string> place_on_full_sky(const config::MapLayout& found, SkyLayout& layout) {
  if (found.healpix) {
    layout.grid = *found.healpix;
  } else if (!found.plate) {
    return "is an image without a WCS, so it is no CAR map";
  } else if (!plate_carree::is_full_sky(*found.plate)) {
    return "is not a full-sky CAR map, with rows on the poles or half a pixel from them";
  } else {
    layout.grid = *found.plate;
  }
  layout.lmax = highest_analysed_degree(*layout.grid);
  return std::nullopt;
}

SkyLayout layout_of_maps(const config::FitsMap& map, SkyContent content) {
  const config::MapLayout& found = map.layout();
  SkyLayout layout{.description = found.describe(),
                   .fields = field_count(map, content),
                   .unit = found.fields[0].unit,
                   .frame = found.frame};
  if (content == SkyContent::cmb) {
    require_stokes_order(map, layout.fields);
  } else {
    map.file().require_product({});
    config::require_no_brightness(map.file().path().string(), layout.unit);
  }
  if (layout.fields == 3 && !map.is_iau() && map.has_stokes_axis()) {
    layout.notes.emplace_back(
        "The files have a STOKES axis and no POLCCONV, so U is taken to have the IAU's sign, as "
        "pixell takes it.");
  }
  map.require_every_pixel();
  if (const auto cause = place_on_full_sky(found, layout)) map.fail(*cause);
  return layout;
}

Buffer<double> read_stokes(const config::FitsMap& map, int fields, const Execution& execution) {
  Buffer<double> values(fields * map.layout().pixel_count());
  const View2<double> rows(values, fields);
  for (int field = 0; field < fields; ++field) map.read(field, rows[field], execution);
  check_finite<double>(values, map.file().path().string() + ", which must cover the full sky,",
                       execution);
  if (fields == 3 && has_iau_sign(map)) {
    for (double& u : rows[2]) u = -u;
  }
  return values;
}

}  // namespace spinlens::inputs
