#pragma once

#include <span>

#include "core/cpu/delta/delta_pass.hpp"
#include "core/cpu/equiangular/ring_stage.hpp"

namespace spinlens {

/// Sums each block of G over k, while it is in cache, at the colatitudes of an equiangular grid.
TorusCallback meridian_synthesis(std::span<const int> spins, const RingSpectra& spectra,
                                 const Execution& execution);

/// What fills the blocks of an adjoint pass from the rings.
enum class MeridianRule {
  /// The transpose of meridian_synthesis.
  adjoint,
  /// Each order's meridian is extended to the whole circle, and integrated exactly. That takes
  /// lmax + 2 rings from pole to pole,
  exact,
  /// or lmax + 1 rings that begin and end half a step from the poles.
  exact_without_poles,
};

TorusCallback meridian_analysis(std::span<const int> spins, const RingSpectra& spectra,
                                MeridianRule rule, const Execution& execution);

/// The bytes that each worker of either takes.
std::size_t meridian_memory(int rings);

}  // namespace spinlens
