#pragma once

#include <span>

#include "core/cpu/nufft/oversampled_tables.hpp"

namespace spinlens {

/// A weighted sum of consecutive rows of a table, such as gives the coefficients along a ring.
struct RowSum {
  Stencil::Taps taps;
  int orders;
};

/// The sums, which run southward, of each component in the table, as (sum and component, m).
/// They lie in `room`.
View2<Complex> sum_rows(const OversampledTables& tables, std::span<const RowSum> sums,
                        Buffer<Complex>& room);

}  // namespace spinlens
