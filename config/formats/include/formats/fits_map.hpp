#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/geometry.hpp>

#include "formats/fits_file.hpp"

namespace spinlens::config {

/// What a file or an array of maps says of itself.
struct MapLayout {
  struct Field {
    std::string name, unit;
  };

  /// At most one is present. An image without a WCS has neither.
  std::optional<Healpix> healpix;
  std::optional<PlateCarree> plate;
  /// That of one map, and on HEALPix that of the full sky.
  std::vector<std::int64_t> shape;
  /// Whether it lists the pixels that it holds.
  bool is_partial = false;
  std::optional<Frame> frame;
  /// The columns of values of a table, or the planes of an image.
  std::vector<Field> fields;

  [[nodiscard]] std::int64_t pixel_count() const;
  /// "ring HEALPix maps of nside 512" or "CAR maps of 180 x 360 pixels"
  [[nodiscard]] std::string describe() const;
  /// "0 (I), 1 (Q), 2 (U)"
  [[nodiscard]] std::string list_fields() const;
};

using PixelVisitor = std::function<void(std::int64_t pixel, double value)>;

/// The one reader of maps in FITS files: HEALPix tables as healpy writes them, full or partial, and
/// images as pixell writes them. A value that the file marks as undefined reads as NaN.
/// Failures throw DamagedFile, with the file, the HDU and the cause.
class FitsMap {
 public:
  /// Checks the header of the file's first table or image.
  explicit FitsMap(FitsFile file);

  [[nodiscard]] const FitsFile& file() const { return file_; }
  [[nodiscard]] const MapLayout& layout() const { return layout_; }

  /// The number of the field that a config's `key` chooses, by a number from 0 or by a name.
  [[nodiscard]] int find_field(const std::string& choice, std::string_view key) const;
  /// What POLCCONV says: whether U has the IAU's sign, and not HEALPix's.
  [[nodiscard]] std::optional<bool> is_iau() const;
  [[nodiscard]] bool has_stokes_axis() const;
  /// Throws for a partial map.
  void require_every_pixel() const;

  /// Visits each pixel that the file holds, a block at a time. The first read checks DATASUM.
  void scan(int field, const PixelVisitor& visit, const Execution& execution = {}) const;
  /// Reads a map that is not partial.
  void read(int field, std::span<double> map, const Execution& execution = {}) const;

  [[noreturn]] void fail(std::string_view cause) const { file_.fail(hdu_, cause); }

 private:
  void describe_table();
  void describe_image();
  [[nodiscard]] int nside_of_table() const;
  [[nodiscard]] std::string word(const char* key) const;
  void read_block(int field, std::int64_t first, std::span<double> values,
                  const Execution& execution) const;

  FitsFile file_;
  int hdu_ = 0;
  MapLayout layout_;
  mutable bool is_verified_ = false;
};

/// Absent unless that is the size of a HEALPix map.
std::optional<int> nside_of(std::int64_t pixels);

/// Whether the value is healpy's mark for a pixel that has none.
bool is_unseen_pixel(double value);

}  // namespace spinlens::config
