#pragma once

#include <cstddef>

#include <spinlens/core/transform.hpp>

// Each throws std::invalid_argument with the numbers at fault.
namespace spinlens {

void check_precision(Precision precision, double epsilon);
void check_transform_options(const TransformOptions& options);
/// Maps that are one array of `size` values.
void check_map_size(std::size_t size, std::size_t maps, const Geometry& grid);
void check_map_shape(MapsOut maps, std::size_t components, const Geometry& grid);
/// Also that every value is finite.
void check_input_maps(MapsIn maps, std::size_t components, const Geometry& grid,
                      const Execution& execution);
/// That the grid, or the full sky that it is part of, is fine enough to analyse to lmax.
void check_analysis_grid(const Geometry& grid, int lmax);

}  // namespace spinlens
