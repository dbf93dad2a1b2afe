#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/products.hpp"
#include "core/base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/base/products_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

void complex_products(std::span<const Complex> factors, const Complex* values, Complex* out,
                      bool accumulate) {
  const auto* a = reinterpret_cast<const double*>(factors.data());
  const auto* b = reinterpret_cast<const double*>(values);
  auto* c = reinterpret_cast<double*>(out);
  const std::size_t parts = 2 * factors.size();
  std::size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
  const hn::ScalableTag<double> tag;
  for (; i + hn::Lanes(tag) <= parts; i += hn::Lanes(tag)) {
    const auto factor = hn::LoadU(tag, a + i);
    const auto value = hn::LoadU(tag, b + i);
    const auto crossed = hn::DupOdd(factor) * hn::Reverse2(tag, value);
    auto product = hn::MulAdd(hn::DupEven(factor), value, hn::OddEven(crossed, hn::Neg(crossed)));
    if (accumulate) product = product + hn::LoadU(tag, c + i);
    hn::StoreU(product, tag, c + i);
  }
#endif
  for (; i < parts; i += 2) {
    const double real = a[i] * b[i] - a[i + 1] * b[i + 1];
    const double imag = a[i] * b[i + 1] + a[i + 1] * b[i];
    c[i] = accumulate ? c[i] + real : real;
    c[i + 1] = accumulate ? c[i + 1] + imag : imag;
  }
}

// This and the next are left to the compiler's vectorizer.
void real_products(std::span<const double> factors, const Complex* HWY_RESTRICT values,
                   Complex* HWY_RESTRICT out, bool accumulate) {
  const auto* b = reinterpret_cast<const double*>(values);
  auto* c = reinterpret_cast<double*>(out);
  for (std::size_t i = 0; i < factors.size(); ++i) {
    const double real = factors[i] * b[2 * i];
    const double imag = factors[i] * b[2 * i + 1];
    c[2 * i] = accumulate ? c[2 * i] + real : real;
    c[2 * i + 1] = accumulate ? c[2 * i + 1] + imag : imag;
  }
}

void dot_products(const Complex* first, const Complex* second, std::size_t count,
                  double* HWY_RESTRICT sums) {
  const auto* a = reinterpret_cast<const double*>(first);
  const auto* b = reinterpret_cast<const double*>(second);
  for (std::size_t i = 0; i < count; ++i) {
    sums[i] += a[2 * i] * b[2 * i] + a[2 * i + 1] * b[2 * i + 1];
  }
}

double squares(std::span<const Complex> values) {
  const hn::ScalableTag<double> tag;
  const auto* a = reinterpret_cast<const double*>(values.data());
  const std::size_t parts = 2 * values.size();
  auto sums = hn::Zero(tag);
  std::size_t i = 0;
  for (; i + 2 * hn::Lanes(tag) <= parts; i += 2 * hn::Lanes(tag)) {
    const auto first = hn::LoadU(tag, a + i);
    const auto second = hn::LoadU(tag, a + i + hn::Lanes(tag));
    sums = sums + hn::MulAdd(first, first, second * second);
  }
  double sum = hn::GetLane(hn::SumOfLanes(tag, sums));
  for (; i < parts; ++i) sum += a[i] * a[i];
  return sum;
}

double largest_of(std::span<const double> values) {
  const hn::ScalableTag<double> tag;
  const std::size_t lanes = hn::Lanes(tag);
  auto even = hn::Zero(tag), odd = even;
  std::size_t i = 0;
  for (; i + 2 * lanes <= values.size(); i += 2 * lanes) {
    even = hn::Max(even, hn::Abs(hn::LoadU(tag, &values[i])));
    odd = hn::Max(odd, hn::Abs(hn::LoadU(tag, &values[i + lanes])));
  }
  double largest = hn::GetLane(hn::MaxOfLanes(tag, hn::Max(even, odd)));
  for (; i < values.size(); ++i) largest = std::max(largest, std::abs(values[i]));
  return largest;
}

// These two are left to the compiler's vectorizer.
void widened(const float* HWY_RESTRICT values, std::size_t count, double* HWY_RESTRICT out) {
  // They mostly come from far away, in runs too short for the processor to get ahead by itself.
  constexpr std::size_t kLine = 16, kAhead = 64 * kLine;
  std::size_t i = 0;
  for (; i + kLine <= count; i += kLine) {
    __builtin_prefetch(values + i + kAhead);
    for (std::size_t j = 0; j < kLine; ++j) out[i + j] = values[i + j];
  }
  for (; i < count; ++i) out[i] = values[i];
}

bool narrowed(const double* HWY_RESTRICT values, std::size_t count, float* HWY_RESTRICT out) {
  int overflows = 0;
  for (std::size_t i = 0; i < count; ++i) {
    out[i] = static_cast<float>(values[i]);
    overflows |= static_cast<int>(std::abs(out[i]) > std::numeric_limits<float>::max());
  }
  return overflows == 0;
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(largest_of);
HWY_EXPORT(widened);
HWY_EXPORT(narrowed);
HWY_EXPORT(complex_products);
HWY_EXPORT(real_products);
HWY_EXPORT(dot_products);
HWY_EXPORT(squares);

void multiply(std::span<const Complex> factors, const Complex* values, Complex* out) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(complex_products)(factors, values, out, false);
}

void multiply_add(std::span<const Complex> factors, const Complex* values, Complex* sums) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(complex_products)(factors, values, sums, true);
}

void scale(std::span<const double> factors, const Complex* values, Complex* out) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(real_products)(factors, values, out, false);
}

void scale_add(std::span<const double> factors, const Complex* values, Complex* sums) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(real_products)(factors, values, sums, true);
}

void add_real_products(const Complex* a, const Complex* b, std::span<double> sums) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(dot_products)(a, b, sums.size(), sums.data());
}

double sum_of_squares(std::span<const Complex> values) {
  select_instruction_set();
  return HWY_DYNAMIC_DISPATCH(squares)(values);
}

double largest_magnitude(std::span<const double> values) {
  select_instruction_set();
  return HWY_DYNAMIC_DISPATCH(largest_of)(values);
}

void widen(std::span<const float> values, double* out) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(widened)(values.data(), values.size(), out);
}

bool narrow(std::span<const double> values, float* out) {
  select_instruction_set();
  return HWY_DYNAMIC_DISPATCH(narrowed)(values.data(), values.size(), out);
}

}  // namespace spinlens
#endif
