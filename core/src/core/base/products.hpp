#pragma once

#include <span>

#include <spinlens/core/precision.hpp>

namespace spinlens {

/// out[i] = factors[i] values[i], for each factor. `out` may be `values`.
void multiply(std::span<const Complex> factors, const Complex* values, Complex* out);
/// sums[i] += factors[i] values[i], for each factor.
void multiply_add(std::span<const Complex> factors, const Complex* values, Complex* sums);

/// The same two for real factors. Here the arrays are distinct.
void scale(std::span<const double> factors, const Complex* values, Complex* out);
void scale_add(std::span<const double> factors, const Complex* values, Complex* sums);

/// sums[i] += Re(a[i] conj(b[i])), for each sum.
void add_real_products(const Complex* a, const Complex* b, std::span<double> sums);
/// The sum of |values[i]|^2.
double sum_of_squares(std::span<const Complex> values);

double largest_magnitude(std::span<const double> values);
/// Copies between the precisions. `narrow` returns whether every value fits a float.
void widen(std::span<const float> values, double* out);
bool narrow(std::span<const double> values, float* out);

/// The real and imaginary parts, side by side.
template <class T>
auto parts_of(std::span<T> values) {
  using Real = ConstLike<T, typename T::value_type>;
  return std::span(reinterpret_cast<Real*>(values.data()), 2 * values.size());
}

}  // namespace spinlens
