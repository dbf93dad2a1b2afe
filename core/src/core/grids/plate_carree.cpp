#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <spinlens/core/plate_carree.hpp>

#include "core/cpu/fft/any_fft.hpp"
#include "core/grids/cylinder.hpp"

namespace spinlens::plate_carree {
namespace {

constexpr long double kPi = std::numbers::pi_v<long double>;
// Of a step. FITS headers often round their steps to 12 decimals.
constexpr double kTolerance = 1e-6;

// The nearest whole number, if it is within the tolerance.
double snapped(double value) {
  const double whole = std::round(value);
  return std::abs(value - whole) <= 2 * kTolerance ? whole : value;
}

bool is_whole(double value) { return value == std::round(value); }

// sin(pi numerator / denominator) for a fraction in [-1/2, 1], where small values keep their
// digits.
double sin_pi(double numerator, double denominator) {
  const double reduced = std::min(numerator, denominator - numerator);
  return static_cast<double>(std::sin(kPi * reduced / denominator));
}

// The half steps from the north pole to ring i, counted from the north.
double half_steps_to(const PlateCarree& grid, const Placement& placement, int i) {
  const int from_first = grid.declination_step > 0 ? i + 1 - grid.rows : i;
  return placement.first_half_steps + 2.0 * from_first;
}

// The integral over [0, pi] of sin(theta) times the trigonometric interpolant that is 1 on one row
// of the full sky, by row from the north. It is the transform of the integrals of cos(2 q theta).
std::vector<double> full_sky_weights(const Placement& placement) {
  const int steps = static_cast<int>(placement.steps);
  Buffer<Complex> integrals(steps);
  Buffer<Complex> sums(steps);
  for (int i = 0; i < steps; ++i) {
    const int q = 2 * i <= steps ? i : i - steps;
    const double shift = placement.has_poles ? 0 : std::numbers::pi * q / steps;
    integrals[i] = 2 / (1 - 4.0 * q * q) * std::polar(1.0, shift);
  }
  const AnyFft fft(steps, Fft::Kind::backward);
  AnyFft::Scratch scratch(fft);
  fft(integrals.data(), sums.data(), scratch);
  std::vector<double> weights;
  for (const Complex sum : sums) weights.push_back(sum.real() / steps);
  if (placement.has_poles) weights.push_back(weights.front() /= 2);
  return weights;
}

}  // namespace

Placement::Placement(const PlateCarree& grid)
    : steps(snapped(180 / std::abs(grid.declination_step))),
      first_half_steps((90 - grid.declination) * steps / 90),
      period(snapped(360 / std::abs(grid.right_ascension_step))) {
  has_full_sky_rows = is_whole(steps) && is_whole(snapped(first_half_steps));
  if (has_full_sky_rows) first_half_steps = std::round(first_half_steps);
  has_poles = std::fmod(first_half_steps, 2) == 0;

  double half_columns = grid.right_ascension * period / 180;
  if (is_whole(period)) half_columns = snapped(half_columns);
  const auto longitude = [&](double half) {
    return static_cast<double>(kPi * std::remainder(half, 2 * period) / period);
  };
  first_longitude = longitude(half_columns);
  last_longitude =
      longitude(half_columns + std::copysign(2.0 * (grid.columns - 1), grid.right_ascension_step));
}

int Placement::full_sky_rows() const { return static_cast<int>(steps) + (has_poles ? 1 : 0); }

void check(const PlateCarree& grid) {
  check_grid_side("the number of rows", grid.rows, 1);
  check_grid_side("the number of columns", grid.columns, 1);
  constexpr double kFinest = 1e-6;
  const auto fits = [](double step, double most) {
    return std::abs(step) >= kFinest && std::abs(step) <= most;
  };
  if (!fits(grid.declination_step, 180) || !fits(grid.right_ascension_step, 360)) {
    throw std::invalid_argument(fmt::format(
        "the steps are {} degrees in declination and {} in right ascension, but their sizes must "
        "lie in [{}, 180] and [{}, 360]",
        grid.declination_step, grid.right_ascension_step, kFinest, kFinest));
  }
  if (!std::isfinite(grid.right_ascension)) {
    throw std::invalid_argument(
        fmt::format("the right ascension is {}, but must be finite", grid.right_ascension));
  }
  const Placement placement(grid);
  if (!(half_steps_to(grid, placement, 0) >= -2 * kTolerance &&
        half_steps_to(grid, placement, grid.rows - 1) <= 2 * (placement.steps + kTolerance))) {
    throw std::invalid_argument(
        fmt::format("the rows run from declination {} to {}, but must lie in [-90, 90] degrees",
                    grid.declination, grid.declination + (grid.rows - 1) * grid.declination_step));
  }
}

bool is_full_sky(const PlateCarree& grid) {
  const Placement placement(grid);
  return placement.has_full_sky_rows && grid.rows == placement.full_sky_rows() &&
         grid.columns == placement.period;
}

// The reference point lies on the equator, as a plate carree needs, and in the middle column.
std::vector<Card> header(const PlateCarree& grid) {
  const double middle = 0.5 * (grid.columns - 1);
  return wcs_cards({middle + 1, 1 - grid.declination / grid.declination_step},
                   {grid.right_ascension_step, grid.declination_step},
                   grid.right_ascension + middle * grid.right_ascension_step);
}

std::vector<Ring> rings(const PlateCarree& grid) {
  const Placement placement(grid);
  const double half_steps = 2 * placement.steps;
  const bool westward = grid.right_ascension_step < 0;
  std::vector<Ring> all;
  all.reserve(grid.rows);
  for (int i = 0; i < grid.rows; ++i) {
    const int row = grid.declination_step > 0 ? grid.rows - 1 - i : i;
    const double at = std::clamp(half_steps_to(grid, placement, i), 0.0, half_steps);
    // A pixel reaches half a step each way, but not across a pole.
    const double top = std::max(at - 1, 0.0);
    const double bottom = std::min(at + 1, half_steps);
    const double height =
        2 * sin_pi(top + bottom, 2 * half_steps) * sin_pi(bottom - top, 2 * half_steps);
    all.push_back({.theta = static_cast<double>(kPi * at / half_steps),
                   .sin_theta = sin_pi(at, half_steps),
                   .cos_theta = sin_pi(placement.steps - at, half_steps),
                   .phi0 = westward ? placement.last_longitude : placement.first_longitude,
                   .count = grid.columns,
                   .period = placement.period,
                   .pixel_area = 2 * std::numbers::pi * height / placement.period,
                   .first = std::int64_t{row} * grid.columns + (westward ? grid.columns - 1 : 0),
                   .step = westward ? -1 : 1});
  }
  return all;
}

std::int64_t pixel_at(const PlateCarree& grid, double theta, double phi) {
  // The outer edges belong to the grid. Positions count from the edge before the first pixel.
  constexpr double kEdge = 1e-3;
  constexpr double kDegrees = 180 / std::numbers::pi;
  const double row = (90 - theta * kDegrees - grid.declination) / grid.declination_step + 0.5;
  const double period = 360 / std::abs(grid.right_ascension_step);
  double column = (phi * kDegrees - grid.right_ascension) / grid.right_ascension_step + 0.5;
  column -= period * std::floor((column + kEdge) / period);
  if (!(row >= -kEdge && row <= grid.rows + kEdge && column <= grid.columns + kEdge)) return -1;
  return std::min<std::int64_t>(static_cast<int>(row), grid.rows - 1) * grid.columns +
         std::min(static_cast<int>(column), grid.columns - 1);
}

bool have_same_pixels(const PlateCarree& a, const PlateCarree& b, double tolerance) {
  const auto agree = [&](int count, double offset, double step, double other_step) {
    return std::ranges::all_of(std::array{0, std::min(1, count - 1), count - 1}, [&](int i) {
      return std::abs(std::remainder(offset + i * (step - other_step), 360)) <=
             tolerance * std::abs(step);
    });
  };
  return a.rows == b.rows && a.columns == b.columns &&
         agree(a.rows, a.declination - b.declination, a.declination_step, b.declination_step) &&
         agree(a.columns, a.right_ascension - b.right_ascension, a.right_ascension_step,
               b.right_ascension_step);
}

std::vector<double> weights(const PlateCarree& grid) {
  const Placement placement(grid);
  std::vector<double> result;
  // On rows finer than any full sky of ours, the rule and the areas agree to 1e-12.
  if (!placement.has_full_sky_rows || placement.steps > kMaxGridSide) {
    for (const Ring& ring : rings(grid)) result.push_back(ring.pixel_area);
    return result;
  }
  const std::vector<double> by_row = full_sky_weights(placement);
  for (int i = 0; i < grid.rows; ++i) {
    const auto row = static_cast<std::size_t>(half_steps_to(grid, placement, i) / 2);
    result.push_back(2 * std::numbers::pi * by_row[row] / placement.period);
  }
  return result;
}

}  // namespace spinlens::plate_carree
