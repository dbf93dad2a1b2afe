#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/cpu/geodesics/geodesic.hpp"
#include "core/engine/map_stream.hpp"

namespace spinlens {

/// Where the light that is seen in each direction comes from: one step away, along a geodesic.
struct Rays {
  /// The step's southward and eastward components. A third is a factor on what is seen, which only
  /// seen_along applies.
  MapStream steps;
  /// The longest step that is to be expected, for estimates of memory.
  double reach = 0;
  /// Whether a field with spin is parallel transported back, or stays in the basis of its source.
  bool transports = true;
  /// The longest step of each batch of the only pixels that they serve, if that has been measured.
  std::span<const double> margins;
};

/// What is seen along the rays of any maps, whose fields have these spins. The maps are read at the
/// rays' origins, so they may themselves be seen along other rays.
MapStream seen_along(const MapStream& maps, const std::vector<int>& spins, const Rays& rays);

/// The rays of a moving observer, with the Doppler modulation as their factor.
Rays aberrated_rays(const Motion& motion);

/// Three maps: the colatitude of each ray's origin, its longitude in [0, 2 pi), and the angle of
/// parallel transport.
MapStream origins_of(const Rays& rays);

/// The longest step of a batch. Throws std::invalid_argument if it overflows.
double longest_step(View2<const double> steps);
[[noreturn]] void refuse_overflowing_deflection();

/// visit(where the light comes from, the pixels that see it) for each strip of a batch.
void for_each_origin_strip(
    const RingBatch& batch, View2<const double> steps,
    const std::function<void(const OriginStrip&, const StripPlaces&)>& visit);

}  // namespace spinlens
