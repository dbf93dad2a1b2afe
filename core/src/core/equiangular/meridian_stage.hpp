#pragma once

#include <span>

#include "core/equiangular/ring_stage.hpp"
#include "core/nufft/sampling.hpp"

namespace spinlens {

/// Sums each block of G over k, while it is in cache, at the colatitudes of an equiangular grid.
void synthesize_meridians(std::span<const int> spins, const TorusSource& source,
                          const RingSpectra& spectra, const Execution& execution);

/// Extends each order's meridian to the whole circle, and integrates it exactly to the J that an
/// adjoint pass takes. The spectra have at least lmax + 2 rings.
void analyze_meridians(std::span<const int> spins, const RingSpectra& spectra,
                       const TorusSink& sink, const Execution& execution);

}  // namespace spinlens
