#pragma once

#include "core/engine/tables.hpp"
#include "core/gpu/oversampled_maps.hpp"

// The engine's two stages and their transposes, for Tables whose plan is on the GPU.
namespace spinlens::gpu {

/// Fills tables that share a pass.
void synthesize(std::span<const Synthesis* const> all, const Execution& execution);
PlanMemory synthesis_memory(std::span<const Synthesis* const> all);

/// The values at the pixel centres, or at the origins of any rays.
MapStream evaluate(const std::shared_ptr<const OversampledMaps>& tables, const Rays* rays);

/// The transpose of the two.
void analyze(const Tables& tables, const MapStream& maps, const RingSchedule& pixels,
             const Rays* rays, std::span<const AlmSink> sinks, const Execution& execution);
PlanMemory analysis_memory(const Tables& tables, const RingSchedule& pixels);

/// The adjoint pass alone, of a G that the host makes.
void analyze_torus(int lmax, std::span<const int> spins, const TorusCallback& produce,
                   std::span<const AlmSink> sinks, const Execution& execution);

}  // namespace spinlens::gpu
