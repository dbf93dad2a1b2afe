#pragma once

#include <cstdint>
#include <numbers>
#include <optional>
#include <variant>
#include <vector>

#include <spinlens/core/geometry.hpp>

// Every grid but Points as a list of rings.
namespace spinlens {

/// Equally spaced pixels at one colatitude.
struct Ring {
  double theta = 0;
  /// Each right to its last digit, also beside the south pole.
  double sin_theta = 0, cos_theta = 1;
  double phi0 = 0;
  int count = 0;
  /// The pixels in a whole turn. A patch has another number, which need not be whole.
  double period = 0;
  /// The solid angle that each pixel stands for. Those of a full sky add up to 4 pi.
  double pixel_area = 0;
  /// Pixel j has the index first + step j, in ring ordering. The step is 1 or -1.
  std::int64_t first = 0;
  int step = 1;
  /// The nside of a map in HEALPix's nested ordering, else 0.
  int nested_nside = 0;
  /// A mask cuts a HEALPix ring into arcs, which may still cross pixels that are not kept. An arc
  /// begins at pixel `skipped` of the whole ring, to which `first` refers.
  const Mask* mask = nullptr;
  int skipped = 0;
  /// Whether an earlier arc lies on the same ring.
  bool is_further_arc = false;

  [[nodiscard]] double spacing() const { return 2 * std::numbers::pi / period; }
  [[nodiscard]] double longitude(int j) const { return phi0 + spacing() * j; }
};

/// The rings of a grid from north to south. Throws std::invalid_argument for Points.
std::vector<Ring> rings_of(const Geometry& geometry);

/// Whether there are rings, and their pixels follow one another in a map.
bool is_one_stretch(std::span<const Ring> rings);

/// The quadrature weight of each pixel of each of rings_of(geometry). Throws std::invalid_argument
/// for a grid that has none.
std::vector<double> ring_weights(const Geometry& geometry);

/// The share of the sphere that the pixels stand for. It is 0 for a grid without weights.
double sky_fraction(const Geometry& geometry);

/// The pixels of an equiangular, CAR or plate carree grid.
std::optional<PlateCarree> as_plate_carree(const Geometry& geometry);

/// Where a map holds each of the ring's pixels, or -1 for one that a mask leaves out.
std::vector<std::int64_t> places_of(const Ring& ring);
/// Copies the ring's `count` values to their places in a map, whose pixels lie `stride` apart.
void store_ring(const Ring& ring, const double* values, double* map, int stride = 1);
/// The reverse of store_ring. A pixel that a mask leaves out is zero.
void load_ring(const Ring& ring, const double* map, double* values, int stride = 1);

/// Where a map holds the pixel nearest to a direction, or -1 outside a band, a patch or a mask.
/// Not for Gauss-Legendre grids, rings or points.
std::int64_t pixel_at(const Geometry& grid, double theta, double phi);

/// The rows and the columns of the full sky that come before a band's or a patch's first.
int first_row(const Car& car);
int first_column(const Car& car);

/// The same longitude in [-2 pi, 2 pi], and in [0, 2 pi).
double signed_longitude(double phi);
double positive_longitude(double phi);

}  // namespace spinlens
