#include "core/transforms/checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/core/finite.hpp>
#include <spinlens/core/plate_carree.hpp>
#include <spinlens/core/transform.hpp>

namespace spinlens {
namespace {

// `spare` is the number of rings that the grid needs beyond lmax.
void check_rings_and_columns(std::string_view grid, int rings, int columns, int spare, int lmax) {
  if (rings < lmax + spare || columns < 2 * lmax + 1) {
    throw std::invalid_argument(fmt::format(
        "an analysis to lmax {} needs at least {} rings and {} columns, but {} is {} x {}, "
        "which allows lmax {}",
        lmax, lmax + spare, 2 * lmax + 1, grid, rings, columns,
        std::min(rings - spare, (columns - 1) / 2)));
  }
}

void check_shape(std::int64_t rows, std::int64_t columns, std::size_t components,
                 const Geometry& grid) {
  if (rows != static_cast<std::int64_t>(components) || columns != grid.pixel_count()) {
    throw std::invalid_argument(
        fmt::format("there are {} maps of {} pixels, but there must be {} maps of {}", rows,
                    columns, components, grid.pixel_count()));
  }
}

}  // namespace

void check_precision(Precision precision, double epsilon) {
  if (precision == Precision::float32 && epsilon < kMinSingleEpsilon) {
    throw std::invalid_argument(
        fmt::format("epsilon is {}, but float32 allows no less than {}. Raise it, or use float64",
                    epsilon, kMinSingleEpsilon));
  }
}

void check_transform_options(const TransformOptions& options) {
  constexpr double kTightest = 1e-13;
  constexpr double kLoosest = 1e-3;
  if (!(options.epsilon >= kTightest && options.epsilon <= kLoosest)) {
    throw std::invalid_argument(fmt::format("epsilon is {}, but must lie in [{}, {}]",
                                            options.epsilon, kTightest, kLoosest));
  }
  check_precision(options.precision, options.epsilon);
  if (options.device == Device::gpu && options.recursion != Recursion::degree) {
    throw std::invalid_argument("the GPU has only the recursion in degree");
  }
  if (options.iterations < 0) {
    throw std::invalid_argument(
        fmt::format("iterations is {}, but must not be negative", options.iterations));
  }
}

void check_map_size(std::size_t size, std::size_t maps, const Geometry& grid) {
  const auto pixels = static_cast<std::size_t>(grid.pixel_count());
  if (size != maps * pixels) {
    throw std::invalid_argument(
        fmt::format("the maps hold {} values, but must hold {} x {} pixels = {}", size, maps,
                    pixels, maps * pixels));
  }
}

void check_map_shape(MapsOut maps, std::size_t components, const Geometry& grid) {
  check_shape(maps.rows(), maps.columns(), components, grid);
}

void check_input_maps(MapsIn maps, std::size_t components, const Geometry& grid,
                      const Execution& execution) {
  check_shape(maps.rows(), maps.columns(), components, grid);
  for (int c = 0; c < maps.rows(); ++c) {
    maps.visit([&](const auto& own) { check_finite(own[c], fmt::format("map {}", c), execution); });
  }
}

int highest_analysed_degree(const Geometry& grid) {
  if (const auto* sphere = grid.as<Healpix>()) return 3 * sphere->nside - 1;
  if (const auto* gauss = grid.as<GaussLegendre>()) {
    return std::min(gauss->ntheta - 1, (gauss->nphi - 1) / 2);
  }
  const auto plate = as_plate_carree(grid);
  if (!plate) return kMaxBandLimit;
  const plate_carree::Placement placement(*plate);
  return std::min(placement.full_sky_rows() - (placement.has_poles ? 2 : 1),
                  (static_cast<int>(placement.period) - 1) / 2);
}

void check_analysis_grid(const Geometry& grid, int lmax) {
  if (const auto* sphere = grid.as<Healpix>(); sphere != nullptr && lmax >= 3 * sphere->nside) {
    throw std::invalid_argument(
        fmt::format("an analysis to lmax {} needs a finer map: nside {} allows lmax {}", lmax,
                    sphere->nside, 3 * sphere->nside - 1));
  }
  if (const auto* gauss = grid.as<GaussLegendre>()) {
    check_rings_and_columns("the grid", gauss->ntheta, gauss->nphi, 1, lmax);
  }
  if (const auto plate = as_plate_carree(grid)) {
    const plate_carree::Placement placement(*plate);
    if (plate->columns > placement.period) {
      throw std::invalid_argument(
          fmt::format("an analysis needs each pixel once, but the grid has {} columns and a whole "
                      "turn has {}",
                      plate->columns, placement.period));
    }
    check_rings_and_columns(plate_carree::is_full_sky(*plate) ? "the grid" : "the grid's full sky",
                            placement.full_sky_rows(), static_cast<int>(placement.period),
                            placement.has_poles ? 2 : 1, lmax);
  }
}

}  // namespace spinlens
