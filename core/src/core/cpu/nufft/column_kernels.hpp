#pragma once

#include <array>
#include <span>

#include "core/cpu/nufft/ring_table.hpp"
#include "core/plan/row_plan.hpp"

namespace spinlens {

/// The transforms of a line's two joined circles, each with its first value repeated at the end.
struct LineCircles {
  std::array<const Complex*, 2> values;
  RowCells cells;
  /// Whether the line's first order is an even column.
  bool first_is_even;
};

/// Parts the circles into their even and odd halves, doubled, and writes those to the table.
void split_into_rows(const LineCircles& circles, int component, int first_order, RingTable& table);

}  // namespace spinlens
