#pragma once

#include <cmath>
#include <span>
#include <string_view>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/execution.hpp>

namespace spinlens {

/// Whether this is healpy's mark for a missing value, also after rounding to float32.
template <class Real>
bool is_unseen(Real value) {
  return std::abs(value + Real(1.6375e30)) < Real(1e25);
}

/// Throws std::invalid_argument, naming `what` and the first place, for a NaN, an infinity or
/// UNSEEN.
/// `Number` is a double, a float or a complex number of either.
template <class Number>
void check_finite(std::span<const Number> values, std::string_view what,
                  const Execution& execution);

}  // namespace spinlens
