#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace spinlens {

inline constexpr int kMaxNside = 16384;
/// The most rows or columns of an equiangular or CAR grid.
inline constexpr int kMaxGridSide = 1 << 20;

enum class Ordering { ring, nested };

struct Healpix {
  int nside = 1;
  Ordering ordering = Ordering::ring;
};

/// Rings from pole to pole, both included, north first. The first column is at longitude 0.
struct Equiangular {
  int ntheta = 2;
  int nphi = 1;
};

enum class CarVariant { fejer1, cc };

/// Plate carree as pixell lays it out: rows from south to north, longitude falling along a row.
struct Car {
  double resolution_arcmin = 60;
  CarVariant variant = CarVariant::fejer1;
  /// The band's limits in degrees. The full sky if absent.
  std::optional<std::array<double, 2>> declination;
  /// A patch's limits in degrees, from the first eastward to the second. A whole turn if absent.
  std::optional<std::array<double, 2>> right_ascension;
};

/// Any positions: colatitudes in [0, pi] and longitudes, in radians.
struct Points {
  std::vector<double> theta;
  std::vector<double> phi;
};

using Grid = std::variant<Healpix, Equiangular, Car, Points>;

/// Throws std::invalid_argument, with the cause, unless the grid exists.
void check_grid(const Grid& grid);

/// {npix}, {ntheta, nphi}, {ny, nx} or {points}.
std::vector<std::int64_t> grid_shape(const Grid& grid);
std::int64_t pixel_count(const Grid& grid);

/// A FITS header card.
struct Card {
  std::string key;
  std::variant<std::int64_t, double, std::string> value;
};

/// The cards that describe the grid to healpy or pixell.
std::vector<Card> grid_header(const Grid& grid);

}  // namespace spinlens
