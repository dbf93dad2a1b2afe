#pragma once

#include <array>
#include <string_view>

#include <spinlens/lensing/lens.hpp>

#include "core/engine/rays.hpp"

// The observer's motion: aberration and Doppler modulation.
namespace spinlens {

/// A bound on how far aberration moves a ray, in radians.
double largest_aberration(const Boost& boost);
/// The degree that a field reaches once it is boosted, to a part in 1e9.
int boosted_degree(const Boost& boost, int degree);

Motion motion_of(const Boost& boost);

/// What the moving observer sees of maps in the CMB's frame, whose fields have these spins.
MapStream boosted(const MapStream& maps, const std::vector<int>& spins, const Boost& boost);

}  // namespace spinlens
