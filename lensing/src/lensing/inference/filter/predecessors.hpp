#pragma once

#include <cstdint>
#include <span>

#include <spinlens/core/execution.hpp>

#include "lensing/inference/filter/spinor.hpp"

namespace spinlens {

inline constexpr int kMostNeighbours = 24;

/// Puts the directions in a fixed random order, and finds the `count` nearest of each one's
/// predecessors, as (direction, neighbour). Where there are too few, its own number fills the rest.
Buffer<std::uint32_t> nearest_predecessors(std::span<const Spinor> directions, int count,
                                           const Execution& execution);

}  // namespace spinlens
