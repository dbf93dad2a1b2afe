#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include <spinlens/core/frames.hpp>

namespace spinlens {

inline constexpr int kMaxNside = 16384;
/// The largest number of rows or columns in an equiangular or CAR grid.
inline constexpr int kMaxGridSide = 1 << 20;

enum class Ordering { ring, nested };

class Mask;

struct Healpix {
  int nside = 1;
  Ordering ordering = Ordering::ring;
  /// If given, a map holds only the pixels that the mask keeps, in rising order. See mask.hpp.
  std::shared_ptr<const Mask> mask;
};

/// Equally spaced rings from the north pole to the south pole, both included. The first column is
/// at longitude 0.
struct Equiangular {
  int ntheta = 2;
  int nphi = 1;
};

enum class CarVariant { fejer1, cc };

/// A plate carree grid in pixell's layout: the rows run from south to north, and the longitude
/// decreases along each row.
struct Car {
  double resolution_arcmin = 60;
  CarVariant variant = CarVariant::fejer1;
  /// The limits of a band of declination, in degrees. If absent, the grid reaches both poles.
  std::optional<std::array<double, 2>> declination;
  /// The limits of a patch, in degrees. The patch runs eastward from the first limit to the second.
  /// If absent, the grid covers every right ascension.
  std::optional<std::array<double, 2>> right_ascension;
};

/// Any list of positions, in radians. The colatitudes lie in [0, pi].
struct Points {
  std::vector<double> theta;
  std::vector<double> phi;
};

using Grid = std::variant<Healpix, Equiangular, Car, Points>;

/// Throws std::invalid_argument if the grid's parameters are invalid.
void check_grid(const Grid& grid);

/// The shape of one map: {npix}, {ntheta, nphi}, {ny, nx} or {points}.
std::vector<std::int64_t> grid_shape(const Grid& grid);
std::int64_t pixel_count(const Grid& grid);

/// A FITS header card.
struct Card {
  std::string key;
  std::variant<std::int64_t, double, std::string> value;
};

/// The cards that describe the grid to healpy or pixell. Without a frame, those of a HEALPix grid
/// state none, and the others are equatorial.
std::vector<Card> grid_header(const Grid& grid, std::optional<Frame> frame = std::nullopt);

/// HEALPix's card for a frame.
Card coordsys_card(Frame frame);

}  // namespace spinlens
