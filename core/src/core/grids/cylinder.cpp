#include "core/grids/cylinder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace spinlens {
namespace {

constexpr double kHalfTurnArcmin = 180 * 60;

int steps_of_resolution(double arcmin) {
  constexpr double kFinest = 2 * kHalfTurnArcmin / kMaxGridSide;
  if (!(arcmin >= kFinest && arcmin <= kHalfTurnArcmin)) {
    throw std::invalid_argument(fmt::format("resolution_arcmin is {}, but must lie in [{:.3}, {}]",
                                            arcmin, kFinest, kHalfTurnArcmin));
  }
  const double steps = std::round(kHalfTurnArcmin / arcmin);
  constexpr double kToleranceArcmin = 3e-5;  // About the 1e-8 radians that pixell allows.
  if (std::abs(steps * arcmin - kHalfTurnArcmin) > kToleranceArcmin) {
    throw std::invalid_argument(fmt::format(
        "resolution_arcmin is {}, which does not divide 180 degrees. The nearest that does is {}",
        arcmin, kHalfTurnArcmin / steps));
  }
  return static_cast<int>(steps);
}

// Halves go to the even number, as in pixell. The first rounding restores a half that a decimal
// limit has missed in its last bits.
int nearest_pixel(double position) {
  constexpr double kSnap = 1e7;
  return static_cast<int>(std::nearbyint(std::round(position * kSnap) / kSnap));
}

}  // namespace

void check_grid_side(const char* name, int value, int least) {
  if (value < least || value > kMaxGridSide) {
    throw std::invalid_argument(
        fmt::format("{} is {}, but must lie in [{}, {}]", name, value, least, kMaxGridSide));
  }
}

std::vector<Card> wcs_cards(std::array<double, 2> reference_pixel, std::array<double, 2> steps,
                            double reference_right_ascension) {
  return {{"WCSAXES", std::int64_t{2}},
          {"CRPIX1", reference_pixel[0]},
          {"CRPIX2", reference_pixel[1]},
          {"CDELT1", steps[0]},
          {"CDELT2", steps[1]},
          {"CUNIT1", "deg"},
          {"CUNIT2", "deg"},
          {"CTYPE1", "RA---CAR"},
          {"CTYPE2", "DEC--CAR"},
          {"CRVAL1", reference_right_ascension},
          {"CRVAL2", 0.0},
          {"LONPOLE", 0.0},
          {"LATPOLE", 90.0},
          {"RADESYS", "ICRS"}};
}

Cylinder::Cylinder(const Equiangular& grid)
    : rows_(grid.ntheta), period_(grid.nphi), columns_(grid.nphi) {
  check_grid_side("ntheta", grid.ntheta, 2);
  check_grid_side("nphi", grid.nphi, 1);
  steps_ = grid.ntheta - 1;
}

Cylinder::Cylinder(const Car& grid)
    : steps_(steps_of_resolution(grid.resolution_arcmin)),
      has_poles_(grid.variant == CarVariant::cc),
      reversed_(true),
      rows_(full_rows()),
      period_(2 * steps_),
      columns_(period_) {
  if (grid.declination) keep_band((*grid.declination)[0], (*grid.declination)[1]);
  if (grid.right_ascension) keep_columns((*grid.right_ascension)[0], (*grid.right_ascension)[1]);
}

void Cylinder::keep_band(double south, double north) {
  if (!(-90 <= south && south < north && north <= 90)) {
    throw std::invalid_argument(fmt::format(
        "declination is [{}, {}], but must be [min, max] with -90 <= min < max <= 90 degrees",
        south, north));
  }
  const auto row_at = [&](double degrees) {
    return nearest_pixel((degrees + 90) * steps_ / 180 - (has_poles_ ? 0 : 0.5));
  };
  first_row_ = row_at(south);
  rows_ = (north == 90 ? full_rows() : row_at(north)) - first_row_;
  if (rows_ < 1) {
    throw std::invalid_argument(
        fmt::format("declination is [{}, {}], which holds no row of {} arcmin", south, north,
                    kHalfTurnArcmin / steps_));
  }
}

// The full sky's first column is at 180 degrees. As with the rows, the first limit in the order of
// the pixels is kept and the second is not.
void Cylinder::keep_columns(double west, double east) {
  const double width = east > west ? east - west : east - west + 360;
  if (!(std::abs(west) <= 360 && std::abs(east) <= 360 && west != east && width > 0 &&
        width <= 360)) {
    throw std::invalid_argument(
        fmt::format("right_ascension is [{}, {}], but must be two different limits in [-360, 360] "
                    "degrees, at most one turn apart",
                    west, east));
  }
  const auto column_at = [&](double degrees) {
    return nearest_pixel((180 - degrees) * steps_ / 180);
  };
  const int first = column_at(west + width);
  columns_ = std::min(column_at(west) - first, period_);
  first_column_ = (first % period_ + period_) % period_;
  if (columns_ < 1) {
    throw std::invalid_argument(
        fmt::format("right_ascension is [{}, {}], which holds no column of {} arcmin", west, east,
                    kHalfTurnArcmin / steps_));
  }
}

PlateCarree Cylinder::pixels() const {
  const double step = 180.0 / steps_;
  if (!reversed_) return {rows_, columns_, 90, 0, -step, 360.0 / period_};
  return {rows_,
          columns_,
          (first_row_ + (has_poles_ ? 0 : 0.5)) * step - 90,
          180 - first_column_ * step,
          step,
          -step};
}

// The reference point is the middle column, so that no pixel lies over half a turn from it.
std::vector<Card> Cylinder::header() const {
  const double equator = 0.5 * (full_rows() + 1) - first_row_;
  if (!reversed_) {
    return wcs_cards({0.5 * columns_ + 1, equator}, {360.0 / period_, -180.0 / steps_}, 180);
  }
  const double half_columns =
      std::remainder(period_ + 1 - 2 * first_column_ - columns_, 2 * period_);
  return wcs_cards({0.5 * columns_ + 0.5, equator}, {-360.0 / period_, 180.0 / steps_},
                   180 * half_columns / period_);
}

std::int64_t Cylinder::pixel_at(double theta, double phi) const {
  const int ring = static_cast<int>(theta / std::numbers::pi * steps_ + (has_poles_ ? 0.5 : 0));
  const int row = from_north(std::clamp(ring, 0, full_rows() - 1)) - first_row_;
  if (row < 0 || row >= rows_) return -1;
  const double turns = (reversed_ ? std::numbers::pi - phi : phi) / (2 * std::numbers::pi);
  const auto column =
      (std::lround((turns - std::floor(turns)) * period_) + period_ - first_column_) % period_;
  return column < columns_ ? std::int64_t{row} * columns_ + column : -1;
}

}  // namespace spinlens
