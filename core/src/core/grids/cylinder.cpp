#include "core/grids/cylinder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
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

// Some consecutive rows or columns of the full sky.
struct Kept {
  int first, count;
};

Kept kept_rows(const Car& grid) {
  const int steps = steps_of_resolution(grid.resolution_arcmin);
  const bool has_poles = grid.variant == CarVariant::cc;
  const auto [south, north] = grid.declination.value_or(std::array{-90.0, 90.0});
  if (!(-90 <= south && south < north && north <= 90)) {
    throw std::invalid_argument(fmt::format(
        "declination is [{}, {}], but must be [min, max] with -90 <= min < max <= 90 degrees",
        south, north));
  }
  const auto row_at = [&](double degrees) {
    return nearest_pixel((degrees + 90) * steps / 180 - (has_poles ? 0 : 0.5));
  };
  const int first = row_at(south);
  const int end = north == 90 ? steps + (has_poles ? 1 : 0) : row_at(north);
  if (end <= first) {
    throw std::invalid_argument(
        fmt::format("declination is [{}, {}], which holds no row of {} arcmin", south, north,
                    kHalfTurnArcmin / steps));
  }
  return {first, end - first};
}

// The full sky's first column is at 180 degrees. As with the rows, the first limit in the order of
// the pixels is kept and the second is not.
Kept kept_columns(const Car& grid) {
  const int steps = steps_of_resolution(grid.resolution_arcmin);
  const int period = 2 * steps;
  const auto [west, east] = grid.right_ascension.value_or(std::array{-180.0, 180.0});
  const double width = east > west ? east - west : east - west + 360;
  if (!(std::abs(west) <= 360 && std::abs(east) <= 360 && west != east && width > 0 &&
        width <= 360)) {
    throw std::invalid_argument(
        fmt::format("right_ascension is [{}, {}], but must be two different limits in [-360, 360] "
                    "degrees, at most one turn apart",
                    west, east));
  }
  const auto column_at = [&](double degrees) {
    return nearest_pixel((180 - degrees) * steps / 180);
  };
  const int first = column_at(west + width);
  const int count = std::min(column_at(west) - first, period);
  if (count < 1) {
    throw std::invalid_argument(
        fmt::format("right_ascension is [{}, {}], which holds no column of {} arcmin", west, east,
                    kHalfTurnArcmin / steps));
  }
  return {(first % period + period) % period, count};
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

int first_row(const Car& car) { return kept_rows(car).first; }
int first_column(const Car& car) { return kept_columns(car).first; }

PlateCarree car_pixels(const Car& grid) {
  const double step = 180.0 / steps_of_resolution(grid.resolution_arcmin);
  const Kept rows = kept_rows(grid);
  const Kept columns = kept_columns(grid);
  const double declination = (rows.first + (grid.variant == CarVariant::cc ? 0 : 0.5)) * step - 90;
  return {rows.count, columns.count, declination, 180 - columns.first * step, step, -step};
}

// The reference point is the middle column, so that no pixel lies over half a turn from it.
std::vector<Card> car_header(const Car& grid) {
  const int steps = steps_of_resolution(grid.resolution_arcmin);
  const int period = 2 * steps;
  const double equator = 0.5 * steps + (grid.variant == CarVariant::cc ? 1 : 0.5) - first_row(grid);
  const auto [first, count] = kept_columns(grid);
  const double half_columns = std::remainder(period + 1 - 2 * first - count, 2 * period);
  return wcs_cards({0.5 * count + 0.5, equator}, {-360.0 / period, 180.0 / steps},
                   180 * half_columns / period);
}

}  // namespace spinlens
