#include "inputs/sky_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/core/transform.hpp>

#include "alm_file.hpp"
#include "core/base/finite.hpp"
#include "core/grids/plate_carree.hpp"
#include "fits_input.hpp"
#include "map_file.hpp"

namespace spinlens::inputs {
namespace {

// One open file, and the HDU that holds its sky.
class SkyFile {
 public:
  SkyFile(const std::filesystem::path& path, SkyContent content) : file_(path), content_(content) {
    const auto& hdus = file_.hdus();
    const auto found = std::find_if(hdus.begin(), hdus.end(), [](const auto& hdu) {
      return hdu.is_table ? !hdu.columns.empty() : hdu.shape.size() >= 2;
    });
    if (found == hdus.end()) file_.fail(0, "is followed by no table and no map");
    hdu_ = static_cast<int>(found - hdus.begin());
  }

  [[nodiscard]] bool holds_alm() const {
    if (!hdu().is_table) return false;
    const bool has_pixels = file_.keyword(hdu_, "ORDERING") || file_.keyword(hdu_, "PIXTYPE");
    return !has_pixels || folded(hdu().columns[0].name).starts_with("index");
  }

  [[nodiscard]] Coefficients coefficients(int lmax, const Execution& execution) const {
    FileDiagnostics ignored("");
    const Product product = content_ == SkyContent::cmb ? Product::unlensed_alm : Product::phi_alm;
    return AlmFile(file_.path(), product, ignored).read(lmax, execution);
  }

  static SkyLayout layout_of(const Coefficients& alm) {
    return {std::nullopt, fmt::format("a_lm up to l = {}", alm.file_lmax), alm.fields,
            alm.file_lmax, alm.unit};
  }

  [[nodiscard]] SkyLayout map_layout() const { return hdu().is_table ? healpix() : car(); }

  [[nodiscard]] Buffer<double> maps(const SkyLayout& layout, std::int64_t pixels,
                                    const Execution& execution) const {
    Buffer<double> values(layout.fields * pixels);
    const View2<double> rows(values, layout.fields);
    if (!hdu().is_table) file_.read_image(hdu_, values);
    for (int field = 0; hdu().is_table && field < layout.fields; ++field) {
      file_.read_column(hdu_, field, 0, rows[field]);
    }
    check_finite(values, file_.path().string() + ", which must cover the full sky,", execution);
    const bool is_iau = folded(file_.text(hdu_, "POLCCONV")) == "iau" ||
                        folded(file_.text(hdu_, "POLCONV")) == "iau";
    if (is_iau && layout.fields == 3) {
      for (double& u : rows[2]) u = -u;
    }
    return values;
  }

 private:
  [[nodiscard]] const config::FitsFile::Hdu& hdu() const { return file_.hdus()[hdu_]; }

  [[nodiscard]] int field_count(std::int64_t found) const {
    if (found == 1 || (found == 3 && content_ == SkyContent::cmb)) return static_cast<int>(found);
    file_.fail(hdu_,
               fmt::format("holds {} maps, but must hold {}", found,
                           content_ == SkyContent::cmb ? "T, Q and U, or T alone" : "phi alone"));
  }

  [[nodiscard]] SkyLayout healpix() const {
    const Healpix grid = healpix_grid(file_, hdu_, 0);
    const auto& columns = hdu().columns;
    // Further columns often hold hit counts or variances.
    const bool has_more = content_ == SkyContent::cmb && columns.size() > 3;
    const int fields = field_count(has_more ? 3 : std::ssize(columns));
    for (int i = 0; i < fields; ++i) {
      if (columns[i].size != columns[0].size ||
          columns[i].type == config::FitsFile::Column::Type::other) {
        file_.fail(hdu_, fmt::format("does not hold a real number for each pixel in column {}", i));
      }
    }
    return {grid,
            fmt::format("{} HEALPix maps of nside {}",
                        grid.ordering == Ordering::ring ? "ring" : "nested", grid.nside),
            fields, 3 * grid.nside - 1, columns[0].unit};
  }

  [[nodiscard]] double number(const std::string& key) const {
    if (const auto value = file_.keyword(hdu_, key)) {
      if (const auto* real = std::get_if<double>(&*value)) return *real;
      if (const auto* whole = std::get_if<std::int64_t>(&*value))
        return static_cast<double>(*whole);
    }
    file_.fail(hdu_, fmt::format("is an image without the number {}, so it is no CAR map", key));
  }

  [[nodiscard]] PlateCarree plate() const {
    const auto& shape = hdu().shape;
    const std::int64_t rows = shape[shape.size() - 2];
    if (folded(file_.text(hdu_, "CTYPE1")) != "ra---car" &&
        folded(file_.text(hdu_, "CTYPE1")) != "glon-car") {
      file_.fail(hdu_, "is an image whose CTYPE1 is not RA---CAR, so it is no CAR map");
    }
    if (number("CRVAL2") != 0 || std::max(rows, shape.back()) > kMaxGridSide) {
      file_.fail(hdu_,
                 "is no plate carree that can be analysed: it is too large, or CRVAL2 is not 0");
    }
    return {static_cast<int>(rows),
            static_cast<int>(shape.back()),
            (1 - number("CRPIX2")) * number("CDELT2"),
            number("CRVAL1") + (1 - number("CRPIX1")) * number("CDELT1"),
            number("CDELT2"),
            number("CDELT1")};
  }

  [[nodiscard]] SkyLayout car() const {
    const PlateCarree grid = plate();
    try {
      plate_carree::check(grid);
    } catch (const std::invalid_argument& error) {
      file_.fail(hdu_, fmt::format("has no valid grid: {}", error.what()));
    }
    if (!plate_carree::is_full_sky(grid)) {
      file_.fail(hdu_,
                 "is not a full-sky CAR map, with rows on the poles or half a pixel from them");
    }
    std::int64_t maps = 1;
    for (std::size_t axis = 0; axis + 2 < hdu().shape.size(); ++axis) maps *= hdu().shape[axis];
    const int pole_rows = plate_carree::Placement(grid).has_poles ? 2 : 1;
    return {grid, fmt::format("CAR maps of {} x {} pixels", grid.rows, grid.columns),
            field_count(maps), std::min(grid.rows - pole_rows, (grid.columns - 1) / 2),
            file_.text(hdu_, "BUNIT")};
  }

  config::FitsFile file_;
  SkyContent content_;
  int hdu_ = 0;
};

void require_layout(const std::filesystem::path& path, const SkyLayout& found,
                    const SkyLayout& first) {
  const auto in_words = [](const SkyLayout& layout) {
    return fmt::format("{} with {} field{}{}", layout.description, layout.fields,
                       layout.fields == 1 ? "" : "s",
                       layout.unit.empty() ? "" : " in " + layout.unit);
  };
  if (in_words(found) == in_words(first)) return;
  throw std::invalid_argument(fmt::format("{} holds {}, but the first file holds {}", path.string(),
                                          in_words(found), in_words(first)));
}

}  // namespace

SkyLayout read_sky_layout(const std::filesystem::path& path, SkyContent content) {
  const SkyFile file(path, content);
  return file.holds_alm() ? SkyFile::layout_of(file.coefficients(0, {})) : file.map_layout();
}

std::vector<Alm> read_sky(const std::filesystem::path& path, SkyContent content,
                          const SkyLayout& layout, int lmax, const Execution& execution) {
  const SkyFile file(path, content);
  if (!file.holds_alm()) {
    const SkyLayout own = file.map_layout();
    require_layout(path, own, layout);
    const std::int64_t pixels = own.grid ? own.grid->pixel_count() : 0;
    return analyse_sky(file.maps(own, pixels, execution), own, lmax, execution);
  }
  Coefficients read = file.coefficients(lmax, execution);
  require_layout(path, SkyFile::layout_of(read), layout);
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
