#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/cpu/delta/delta_pass.hpp"
#include "core/plan/stencil.hpp"

namespace spinlens {

/// Adds one line of orders of one component to the cells of an oversampled meridian, which begin as
/// zeros. Cell i lies at cells + i kOrdersPerLine, from kRowMargin before the north pole to as far
/// past the south pole.
using GatherCells = std::function<void(int component, int first_order, Complex* cells)>;

/// Fills the blocks of an adjoint pass with the transforms in theta of such cells, times the
/// factors of each k.
TorusCallback meridian_cells_producer(int length, std::vector<double> factors,
                                      std::span<const int> spins, GatherCells gather,
                                      const Execution& execution);

/// The bytes that each of its workers takes.
std::size_t meridian_cells_memory(const Stencil& stencil);

}  // namespace spinlens
