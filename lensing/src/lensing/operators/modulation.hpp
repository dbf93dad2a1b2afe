#pragma once

#include "core/plan/ring_schedule.hpp"

// Birefringence and patchy screening, which multiply the lensed T, or T, Q and U, pixel by pixel.
namespace spinlens {

/// Multiplies Q + iU by exp(2 i alpha), where alpha is `uniform` plus what `angle` fills in, if
/// there is such a step. Both are in radians.
BatchStep rotate_polarization(double uniform, BatchStep angle, const Execution& execution);

/// Multiplies every map by exp(-tau), where `depth` fills in tau.
BatchStep screen(BatchStep depth, const Execution& execution);

}  // namespace spinlens
