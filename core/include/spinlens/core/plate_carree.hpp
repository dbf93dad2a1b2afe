#pragma once

#include <vector>

#include <spinlens/core/rings.hpp>

// Rows equally spaced in colatitude and all of one length, behind the functions of rings.hpp.
namespace spinlens::plate_carree {

/// Where a grid lies within the full sky that has its steps.
struct Placement {
  explicit Placement(const PlateCarree& grid);

  /// Whether the rows are some of a full sky's, which has rows on the poles (Clenshaw-Curtis) or
  /// half a step from them (Fejer's first rule).
  bool has_full_sky_rows = false;
  bool has_poles = false;
  /// The row steps from pole to pole, and the half steps from the north pole to the first row.
  double steps;
  double first_half_steps;
  /// The columns in a whole turn.
  double period;
  /// The longitudes of the first and the last column, in radians.
  double first_longitude, last_longitude;

  [[nodiscard]] int full_sky_rows() const;
};

void check(const PlateCarree& grid);
bool is_full_sky(const PlateCarree& grid);
std::vector<Card> header(const PlateCarree& grid);
std::vector<Ring> rings(const PlateCarree& grid);
/// Where a map holds the pixel that contains a direction, or -1 if there is none.
std::int64_t pixel_at(const PlateCarree& grid, double theta, double phi);
/// Whether each pixel of one grid lies on that of the other, to this share of a step.
bool have_same_pixels(const PlateCarree& a, const PlateCarree& b, double tolerance);
/// Those of the full sky's quadrature rule. Rows that belong to none get their pixels' areas.
std::vector<double> weights(const PlateCarree& grid);

}  // namespace spinlens::plate_carree
