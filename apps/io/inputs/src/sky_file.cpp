#include "inputs/sky_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/core/finite.hpp>
#include <spinlens/core/plate_carree.hpp>
#include <spinlens/core/transform.hpp>

#include "formats/alm_file.hpp"
#include "formats/fits_map.hpp"
#include "formats/units.hpp"
#include "formats/words.hpp"

namespace spinlens::inputs {
namespace {

bool holds_alm(const std::filesystem::path& path) {
  const auto file = config::FitsFile::first_headers(path);
  const std::optional<int> hdu = file.first_with_data();
  if (!hdu || !file.hdus()[*hdu].is_table) return false;
  const bool has_pixels = file.keyword(*hdu, "ORDERING") || file.keyword(*hdu, "PIXTYPE");
  return !has_pixels || config::folded(file.hdus()[*hdu].columns[0].name).starts_with("index");
}

config::Coefficients read_coefficients(const std::filesystem::path& path, SkyContent content,
                                       int lmax, const Execution& execution) {
  config::FileDiagnostics ignored("");
  const bool is_cmb = content == SkyContent::cmb;
  const Product product = is_cmb ? Product::unlensed_alm : Product::phi_alm;
  return config::AlmFile(path, product, ignored, is_cmb).read(lmax, execution);
}

SkyLayout layout_of(const config::Coefficients& alm) {
  return {std::nullopt, fmt::format("a_lm up to l = {}", alm.file_lmax),
          alm.fields,   alm.file_lmax,
          alm.unit,     alm.frame};
}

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

SkyLayout layout_of(const config::FitsMap& map, SkyContent content) {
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
  if (found.healpix) {
    layout.grid = *found.healpix;
    layout.lmax = 3 * found.healpix->nside - 1;
    return layout;
  }
  if (!found.plate) map.fail("is an image without a WCS, so it is no CAR map");
  const PlateCarree& grid = *found.plate;
  if (!plate_carree::is_full_sky(grid)) {
    map.fail("is not a full-sky CAR map, with rows on the poles or half a pixel from them");
  }
  const int pole_rows = plate_carree::Placement(grid).has_poles ? 2 : 1;
  layout.grid = grid;
  layout.lmax = std::min(grid.rows - pole_rows, (grid.columns - 1) / 2);
  return layout;
}

Buffer<double> read_stokes(const config::FitsMap& map, int fields, const Execution& execution) {
  Buffer<double> values(fields * map.layout().pixel_count());
  const View2<double> rows(values, fields);
  for (int field = 0; field < fields; ++field) map.read(field, rows[field], execution);
  check_finite<double>(values, map.file().path().string() + ", which must cover the full sky,",
                       execution);
  if (fields == 3 && map.is_iau().value_or(map.has_stokes_axis())) {
    for (double& u : rows[2]) u = -u;
  }
  return values;
}

void require_layout(const std::filesystem::path& path, const SkyLayout& found,
                    const SkyLayout& first) {
  const auto in_words = [](const SkyLayout& layout) {
    return fmt::format("{} with {} {}{}field{}{}", layout.description, layout.fields,
                       layout.frame ? frame_name(*layout.frame) : "", layout.frame ? " " : "",
                       layout.fields == 1 ? "" : "s",
                       layout.unit.empty() ? "" : " in " + layout.unit);
  };
  if (in_words(found) == in_words(first)) return;
  throw std::invalid_argument(fmt::format("{} holds {}, but the first file holds {}", path.string(),
                                          in_words(found), in_words(first)));
}

}  // namespace

SkyLayout read_sky_layout(const std::filesystem::path& path, SkyContent content) {
  return holds_alm(path) ? layout_of(read_coefficients(path, content, 0, {}))
                         : layout_of(config::FitsMap(config::FitsFile(path)), content);
}

std::vector<Alm> read_sky(const std::filesystem::path& path, SkyContent content,
                          const SkyLayout& layout, int lmax, const Execution& execution) {
  if (!holds_alm(path)) {
    const config::FitsMap map{config::FitsFile(path)};
    require_layout(path, layout_of(map, content), layout);
    return analyse_sky(read_stokes(map, layout.fields, execution), layout, lmax, execution);
  }
  config::Coefficients read = read_coefficients(path, content, lmax, execution);
  require_layout(path, layout_of(read), layout);
  std::vector<Alm> fields;
  for (int i = 0; i < read.fields; ++i) {
    Alm& field = fields.emplace_back(lmax);
    std::ranges::copy(read.field(i).values(), field.values().begin());
    field(0, 0) = 0;  // Some programs leave a potential's undefined.
  }
  return fields;
}

std::vector<Alm> analyse_sky(std::span<const double> maps, const SkyLayout& layout, int lmax,
                             const Execution& execution) {
  if (!layout.grid) throw std::logic_error("coefficients need no analysis");
  std::vector<Alm> fields;
  fields.reserve(layout.fields);
  for (int i = 0; i < layout.fields; ++i) fields.emplace_back(lmax);
  Teb<AlmRef> teb{fields[0]};
  if (layout.fields == 3) teb = {fields[0], fields[1], fields[2]};
  map2alm({maps, layout.fields}, *layout.grid, teb, {.epsilon = 1e-9}, execution);
  return fields;
}

}  // namespace spinlens::inputs
