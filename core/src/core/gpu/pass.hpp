#pragma once

#include <vector>

#include "core/base/direction.hpp"
#include "core/gpu/columns.hpp"

namespace spinlens::gpu {

/// Turns the a_lm of some components into their G, or is the adjoint of that. A pair's components
/// are neighbours, and all have one band limit. It is exact, and none changes another's bits.
std::vector<Columns> pass(Direction direction, std::vector<Columns> given,
                          const Execution& execution);
/// Its bytes, with those of its input and its result.
std::size_t pass_memory(int lmax, std::size_t components);

/// The southward and the eastward G of the deflection, from those of phi and of any curl.
std::vector<Columns> gradient_of(std::span<const Columns> potentials);

}  // namespace spinlens::gpu
