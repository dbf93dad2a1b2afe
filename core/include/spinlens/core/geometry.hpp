#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include <spinlens/core/frames.hpp>
#include <spinlens/core/grid.hpp>

namespace spinlens {

/// A FITS header card.
struct Card {
  std::string key;
  std::variant<std::int64_t, double, std::string> value;
};

/// HEALPix's card for a frame.
Card coordsys_card(Frame frame);

struct Ring;

/// A grid of any kind. Every grid type converts to a Geometry implicitly. The constructors throw
/// std::invalid_argument if the grid's parameters are invalid. It is immutable and cheap to copy.
class Geometry {
 public:
  Geometry() : Geometry(Healpix{}) {}
  Geometry(Healpix grid);
  Geometry(Equiangular grid);
  Geometry(Car grid);
  Geometry(Points grid);
  Geometry(GaussLegendre grid);
  Geometry(Rings grid);
  Geometry(PlateCarree grid);

  /// Null for a grid of another kind.
  template <class Grid>
  [[nodiscard]] const Grid* as() const {
    return std::get_if<Grid>(kind_.get());
  }
  /// Null unless it is a HEALPix grid that has one.
  [[nodiscard]] const Mask* mask() const;
  /// Whether one is a copy of the other.
  [[nodiscard]] bool is_copy_of(const Geometry& other) const { return kind_ == other.kind_; }

  /// The shape of one map: {rows, columns}, or {pixels} for HEALPix, rings and points.
  [[nodiscard]] const std::vector<std::int64_t>& shape() const { return shape_; }
  [[nodiscard]] std::int64_t pixel_count() const;
  /// The FITS cards for healpy or pixell. Gauss-Legendre grids, rings and points have none.
  /// Without a frame, those of a HEALPix grid state none, and the others are equatorial.
  [[nodiscard]] std::vector<Card> header(std::optional<Frame> frame = std::nullopt) const;

  /// Writes the colatitude and the longitude of each pixel. On every grid but a list of points, the
  /// longitudes lie in [0, 2 pi).
  void angles(std::span<double> theta, std::span<double> phi) const;
  /// Writes the quadrature weight of each pixel. On the full sky the weights add up to 4 pi. Throws
  /// std::invalid_argument for points, and for rings that were given no weights.
  void weights(std::span<double> weights) const;

 private:
  friend std::vector<Ring> rings_of(const Geometry& geometry);
  using Kind = std::variant<Healpix, Equiangular, Car, Points, GaussLegendre, Rings, PlateCarree>;

  std::shared_ptr<const Kind> kind_;
  std::vector<std::int64_t> shape_;
  /// Those of a masked grid, which take long to find.
  std::shared_ptr<const std::vector<Ring>> arcs_;
};

inline std::int64_t pixel_count(const Geometry& grid) { return grid.pixel_count(); }

}  // namespace spinlens
