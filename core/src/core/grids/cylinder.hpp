#pragma once

#include <cstdint>
#include <vector>

#include <spinlens/core/rings.hpp>

namespace spinlens {

/// Throws std::invalid_argument unless the value lies in [least, kMaxGridSide].
void check_grid_side(const char* name, int value, int least);

/// The FITS cards of a plate carree, whose axes are right ascension and declination.
std::vector<Card> wcs_cards(std::array<double, 2> reference_pixel, std::array<double, 2> steps,
                            double reference_right_ascension);

/// Rows equally spaced in colatitude, all of one length: an equiangular or a CAR grid.
/// The constructors throw std::invalid_argument unless the grid exists.
class Cylinder {
 public:
  explicit Cylinder(const Equiangular& grid);
  explicit Cylinder(const Car& grid);

  [[nodiscard]] std::vector<std::int64_t> shape() const { return {rows_, columns_}; }
  [[nodiscard]] std::vector<Card> header() const;
  [[nodiscard]] PlateCarree pixels() const;
  [[nodiscard]] std::int64_t pixel_at(double theta, double phi) const;
  /// The rows and columns of the full sky that precede the first one kept.
  [[nodiscard]] int first_row() const { return first_row_; }
  [[nodiscard]] int first_column() const { return first_column_; }

 private:
  [[nodiscard]] int full_rows() const { return steps_ + (has_poles_ ? 1 : 0); }
  /// Turns a row of the full sky into its number from the north, and back.
  [[nodiscard]] int from_north(int row) const { return reversed_ ? full_rows() - 1 - row : row; }
  void keep_band(double south, double north);
  void keep_columns(double west, double east);

  /// The rows lie pi / steps_ apart.
  int steps_ = 1;
  bool has_poles_ = true;
  /// Whether the rows run from south to north, and longitude falls along each from 180 degrees.
  bool reversed_ = false;
  int first_row_ = 0;
  int rows_ = 0;
  /// The columns in a whole turn.
  int period_ = 0;
  int first_column_ = 0;
  int columns_ = 0;
};

}  // namespace spinlens
