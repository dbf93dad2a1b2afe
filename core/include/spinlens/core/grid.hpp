#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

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

/// Rings at the Gauss-Legendre nodes, from north to south. The first column is at longitude 0.
struct GaussLegendre {
  int ntheta = 1;
  int nphi = 1;
};

/// Any list of rings of constant latitude. A map stores the rings in the order given. Pixel j of a
/// ring lies at the longitude phi0 + 2 pi j / nphi. Angles are in radians.
struct Rings {
  std::vector<double> theta;
  /// The number of pixels in a ring. Give one value for all rings, or one for each ring.
  std::vector<int> nphi;
  /// The longitude of a ring's first pixel, given in the same way. If empty, it is zero.
  std::vector<double> phi0;
  /// The quadrature weight of each pixel in a ring, given in the same way. It may be left empty.
  std::vector<double> weights;
};

/// Any rectangle in declination and right ascension, in degrees. Either step may be negative.
/// Pixels within a millionth of a step of a full-sky grid's pixels are treated as lying on them.
struct PlateCarree {
  int rows = 1;
  int columns = 1;
  /// The position of the first pixel.
  double declination = 0;
  double right_ascension = 0;
  double declination_step = 1;
  double right_ascension_step = -1;
};

}  // namespace spinlens
