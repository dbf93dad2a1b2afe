#pragma once

#include <span>

#include <spinlens/core/alm.hpp>

namespace spinlens {

/// out[i] = factors[i] values[i], for each factor. `out` may be `values`.
void multiply(std::span<const Complex> factors, const Complex* values, Complex* out);
/// sums[i] += factors[i] values[i], for each factor.
void multiply_add(std::span<const Complex> factors, const Complex* values, Complex* sums);

}  // namespace spinlens
