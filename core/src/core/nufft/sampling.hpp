#pragma once

#include <span>

#include <spinlens/core/grid.hpp>

#include "core/delta/delta_pass.hpp"
#include "core/nufft/field_tables.hpp"

namespace spinlens {

/// Runs a synthesis and hands each block of G to its argument.
using TorusSource = std::function<void(const TorusCallback& consume, const Execution& execution)>;
/// Runs an adjoint pass and has its argument fill each block.
using TorusSink = std::function<void(const TorusCallback& produce, const Execution& execution)>;

/// The same longitude in [-2 pi, 2 pi].
double within_one_turn(double phi);

/// Evaluates fields at colatitudes in [0, pi] and any longitudes. values: (component, point)
void evaluate_at(const FieldTables& fields, std::span<const double> theta,
                 std::span<const double> phi, std::span<double* const> values,
                 const Execution& execution);

/// Hands the sink the components of all the fields, one after another, at the pixels' centres.
void sample_fields(std::span<const FieldTables* const> fields, const RingSchedule& pixels,
                   const RingSink& sink, const Execution& execution);

/// A sink that fills one map of the grid for each component. The grid must outlive it.
RingSink map_sink(const Grid& grid, std::span<double* const> maps);

/// Evaluates G on any grid, with a relative rms error of at most `epsilon` (1e-13 and up).
/// maps: one for each component, of pixel_count(grid) values.
void sample_torus(int lmax, std::span<const int> spins, const TorusSource& source, const Grid& grid,
                  double epsilon, std::span<double* const> maps, const Execution& execution);

/// The adjoint of sample_torus times each pixel's area: a plain quadrature. Not for Points.
void integrate_maps(int lmax, std::span<const int> spins, std::span<const double* const> maps,
                    const Grid& grid, double epsilon, const TorusSink& sink,
                    const Execution& execution);

}  // namespace spinlens
