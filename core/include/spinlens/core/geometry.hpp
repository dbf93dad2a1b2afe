#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include <spinlens/core/grid.hpp>

namespace spinlens {

/// Rings at the Gauss-Legendre nodes, north first. The first column is at longitude 0.
struct GaussLegendre {
  int ntheta = 1;
  int nphi = 1;
};

/// Any rings, whose pixels follow one another in the order given. Pixel j of a ring lies at the
/// longitude phi0 + 2 pi j / nphi. Angles are in radians.
struct Rings {
  std::vector<double> theta;
  /// One for all rings, or one for each.
  std::vector<int> nphi;
  /// Likewise. Empty for zero.
  std::vector<double> phi0;
  /// The quadrature weight of each pixel of a ring, likewise. Empty for none.
  std::vector<double> weights;
};

/// Any rectangle in declination and right ascension, in degrees. Either step may be negative.
/// Pixels that lie within a millionth of a step of those of a full-sky grid are taken to be those.
struct PlateCarree {
  int rows = 1;
  int columns = 1;
  /// Of the first pixel.
  double declination = 0;
  double right_ascension = 0;
  double declination_step = 1;
  double right_ascension_step = -1;
};

/// A grid of any kind. Each kind converts to it, and the constructors throw std::invalid_argument,
/// with the cause, unless the grid exists. Immutable, and cheap to copy.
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

  /// {rows, columns}, or {pixels} for HEALPix, rings and points.
  [[nodiscard]] const std::vector<std::int64_t>& shape() const;
  [[nodiscard]] std::int64_t pixel_count() const;
  /// The FITS cards that describe the grid to healpy or pixell. Other kinds have none.
  [[nodiscard]] std::vector<Card> header() const;

  /// Writes the colatitude and the longitude of each pixel. Those of rings lie in [0, 2 pi).
  void angles(std::span<double> theta, std::span<double> phi) const;
  /// Writes the quadrature weight of each pixel. Those of a full sky add up to 4 pi. Throws
  /// std::invalid_argument for points, and for rings that were given none.
  void weights(std::span<double> weights) const;

  /// Internal.
  struct Definition;
  [[nodiscard]] const Definition& definition() const { return *definition_; }

 private:
  std::shared_ptr<const Definition> definition_;
};

}  // namespace spinlens
