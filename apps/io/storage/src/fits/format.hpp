#pragma once

#include <array>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include "storage/atomic_file.hpp"
#include "stored_file.hpp"

namespace spinlens::storage::fits {

/// A file holds one product or part, as healpy or pixell reads it, and then the config.
std::unique_ptr<StoredFile> open_file(const std::filesystem::path& path);
void write_file(AtomicFile& file, const Record& record, const NewArray& array,
                const Execution& execution);
std::int64_t estimate_bytes(const ProductLayout& layout, std::int64_t config_bytes);

/// The keyword in the primary header for one of HDF5's attributes.
inline std::string keyword_for(std::string_view attribute) {
  constexpr auto kKeywords = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"format_version", "FMTVERS"},
      {"spinlens_version", "SPINLENS"},
      {"index", "INDEX"},
      {"config_digest", "DIGEST"},
      {"lmax", "LMAX"},
      {"grid", "GRID"},
      {"frame", "GFRAME"},
      {"nside", "GNSIDE"},
      {"ordering", "GORDER"},
      {"ntheta", "GNTHETA"},
      {"nphi", "GNPHI"},
      {"resolution_arcmin", "GRESOL"},
      {"variant", "GVARIANT"},
      {"declination_min", "GDECMIN"},
      {"declination_max", "GDECMAX"},
      {"right_ascension_min", "GRAMIN"},
      {"right_ascension_max", "GRAMAX"},
      {"kept_pixels", "GKEPT"},
      {"part", "PART"},
      {"part_count", "NPARTS"},
  });
  for (const auto& [name, keyword] : kKeywords) {
    if (name == attribute) return std::string(keyword);
  }
  throw std::logic_error("no FITS keyword stands for " + std::string(attribute));
}

/// Each row of a table of a_lm starts with its index.
inline constexpr std::int64_t kAlmIndexBytes = sizeof(std::int32_t);

/// Each row of a masked map starts with its pixel's number. This is 0 for any other product.
inline std::int64_t pixel_number_bytes(const ProductLayout& layout) {
  if (!layout.grid || !layout.kept_pixels) return 0;
  const std::int64_t nside = layout.grid->as<Healpix>()->nside;
  return 12 * nside * nside <= INT32_MAX ? sizeof(std::int32_t) : sizeof(std::int64_t);
}

/// Whether the product is the primary image. Otherwise it lies in tables.
inline bool is_image(const ProductLayout& layout) {
  return layout.grid && layout.grid->as<Healpix>() == nullptr;
}

/// a_lm have a table for each field; HEALPix maps and spectra have a column for each.
inline int table_count(const ProductLayout& layout) {
  if (is_image(layout)) return 0;
  return layout.info().kind == ProductKind::alm ? static_cast<int>(layout.fields()) : 1;
}

}  // namespace spinlens::storage::fits
