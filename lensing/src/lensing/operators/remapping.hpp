#pragma once

#include <cmath>
#include <functional>
#include <span>

#include "core/cpu/nufft/oversampled_tables.hpp"
#include "lensing/rays/geodesic.hpp"

// Lensing and its transpose, batch by batch. Each `deflection` fills in d_theta and d_phi.
namespace spinlens {

/// The share of `epsilon` that goes to interpolating the lensed fields.
inline constexpr double kStencilShare = 0.7;

/// The accuracy of d that goes with such a stencil's. An error in d reaches a field of band limit L
/// multiplied by up to L d_rms / sqrt(2), and this leaves it half of the stencil's.
inline double deflection_epsilon(double stencil_epsilon, int lmax, double rms_deflection) {
  return stencil_epsilon * std::fmin(0.7 / (lmax * rms_deflection), 0.1);
}

/// The largest |d| of a batch. Throws std::invalid_argument if it overflows.
double largest_deflection(View2<const double> d);

/// visit(where the light comes from, the pixels that see it) for each strip of a batch.
void for_each_origin_strip(
    const RingBatch& batch, View2<const double> d,
    const std::function<void(const OriginStrip&, const StripPlaces&)>& visit);

/// Fills in the fields' values at the deflected positions, and if `transports` carries them back to
/// the pixels. The tables must outlive the step.
BatchStep remap(const FieldTables& fields, BatchStep deflection, bool transports,
                const Execution& execution);

/// The transpose of `remap`, which fills the tables from what `values` fills in.
/// `margins` has the largest_deflection of each batch.
void remap_adjoint(const BatchStep& values, const BatchStep& deflection, bool transports,
                   std::span<const double> margins, const RingSchedule& schedule,
                   OversampledTables& fields, const Execution& execution);

/// The bytes of either, where |d| is at most `margin` and is sampled in `sampler_bytes` a worker.
std::size_t remap_memory(const FieldTables& fields, const RingSchedule& schedule, double margin,
                         std::size_t sampler_bytes, int workers);

/// Adds the change of first order in the deflection to T, or to T, Q and U.
/// `gradients` fills in eth T, and with polarization eth P and eth-bar P.
BatchStep add_first_order(BatchStep gradients, BatchStep deflection, const Execution& execution);

}  // namespace spinlens
