#include "inputs/sky_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/core/transform.hpp>

#include "formats/alm_file.hpp"
#include "formats/fits_map.hpp"
#include "formats/words.hpp"
#include "sky_maps.hpp"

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
                         : layout_of_maps(config::FitsMap(config::FitsFile(path)), content);
}

std::vector<Alm> read_sky(const std::filesystem::path& path, SkyContent content,
                          const SkyLayout& layout, int lmax, const Execution& execution) {
  if (!holds_alm(path)) {
    const config::FitsMap map{config::FitsFile(path)};
    require_layout(path, layout_of_maps(map, content), layout);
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
