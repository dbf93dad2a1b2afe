#pragma once

#include <cmath>
#include <span>
#include <string_view>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/execution.hpp>

namespace spinlens {

/// Whether this is healpy's mark for a missing value, also after rounding to float32.
inline bool is_unseen(double value) { return std::abs(value + 1.6375e30) < 1e25; }

/// Throws std::invalid_argument, naming `what` and the first place, for a NaN, an infinity or
/// UNSEEN.
void check_finite(std::span<const double> values, std::string_view what,
                  const Execution& execution);
void check_finite(std::span<const Complex> values, std::string_view what,
                  const Execution& execution);

}  // namespace spinlens
