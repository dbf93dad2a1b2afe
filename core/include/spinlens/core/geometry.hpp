#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include <spinlens/core/grid.hpp>

namespace spinlens {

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

/// A grid of any kind. Every grid type converts to a Geometry implicitly. The constructors throw
/// std::invalid_argument if the grid's parameters are invalid. It is immutable and cheap to copy.
class Geometry {
 public:
  Geometry(Grid grid);
  Geometry(Healpix grid) : Geometry(Grid(grid)) {}
  Geometry(Equiangular grid) : Geometry(Grid(grid)) {}
  Geometry(Car grid) : Geometry(Grid(grid)) {}
  Geometry(Points grid) : Geometry(Grid(std::move(grid))) {}
  Geometry(GaussLegendre grid);
  Geometry(Rings grid);
  Geometry(PlateCarree grid);

  /// The shape of one map: {rows, columns}, or {pixels} for HEALPix, rings and points.
  [[nodiscard]] const std::vector<std::int64_t>& shape() const;
  [[nodiscard]] std::int64_t pixel_count() const;
  /// The FITS cards for healpy or pixell. Gauss-Legendre grids, rings and points have none.
  [[nodiscard]] std::vector<Card> header() const;

  /// Writes the colatitude and the longitude of each pixel. On every grid but a list of points, the
  /// longitudes lie in [0, 2 pi).
  void angles(std::span<double> theta, std::span<double> phi) const;
  /// Writes the quadrature weight of each pixel. On the full sky the weights add up to 4 pi. Throws
  /// std::invalid_argument for points, and for rings that were given no weights.
  void weights(std::span<double> weights) const;

  /// For use inside the library only.
  struct Definition;
  [[nodiscard]] const Definition& definition() const { return *definition_; }

 private:
  std::shared_ptr<const Definition> definition_;
};

}  // namespace spinlens
