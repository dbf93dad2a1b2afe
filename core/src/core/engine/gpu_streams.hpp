#pragma once

#include "core/engine/map_stream.hpp"
#include "core/gpu/slab.hpp"

// How streams cross between the GPU and the host. A stream stays on the GPU for as long as each of
// its steps can run there. Any other step reads it on the host, a batch at a time.
namespace spinlens {

/// Maps that the GPU computes.
MapStream gpu_stream(int components, const MapStream::GpuReader& read);

/// Fills values on the GPU from any stream.
void read_on_gpu(const MapStream& maps, const gpu::Slab& slab, View2<double> values);

/// Reads the maps of a slab once, and returns a stream that copies their values from the GPU.
MapStream held_on_gpu(const MapStream& maps, const gpu::Slab& slab);
/// The same for a whole schedule.
MapStream held_on_gpu(const MapStream& maps, const RingSchedule& pixels,
                      const Execution& execution);

/// `read`, whose values are also shown to a meter on the host.
MapStream::GpuReader shown_from_gpu(const MapStream::GpuReader& read, const Meter& meter);

}  // namespace spinlens
