#pragma once

#include <span>

#include <spinlens/core/alm.hpp>

// A column of G is even or odd in k, and neighbouring orders differ in that. So two columns share
// the FFT in theta of their sum, and their symmetry parts them again.
namespace spinlens {

/// Lays factors[|k|] (even + odd) around a circle of wave numbers, in an FFT's order. Those that
/// the circle cannot tell apart add up. The columns hold k >= 0, as far as the factors reach.
void join_columns(const Complex* even, const Complex* odd, std::span<const double> factors,
                  std::span<Complex> circle);

/// The transpose of join_columns.
void split_columns(std::span<const Complex> circle, std::span<const double> factors, Complex* even,
                   Complex* odd);

}  // namespace spinlens
