#pragma once

#include <array>
#include <cstdint>
#include <span>

#include <spinlens/core/execution.hpp>

#include "lensing/inference/filter/spinor.hpp"

namespace spinlens {

inline constexpr int kNeighbours = 12;
using Neighbourhood = std::array<std::uint32_t, kNeighbours>;

/// Puts the directions in a fixed random order, and finds the nearest of each one's predecessors.
/// Where there are too few, the direction's own number fills the rest.
Buffer<Neighbourhood> nearest_predecessors(std::span<const Spinor> directions,
                                           const Execution& execution);

}  // namespace spinlens
