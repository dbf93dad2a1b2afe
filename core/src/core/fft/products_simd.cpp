#include "core/base/simd.hpp"
#include "core/fft/products.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/fft/products_simd.cpp"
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

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(complex_products);

void multiply(std::span<const Complex> factors, const Complex* values, Complex* out) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(complex_products)(factors, values, out, false);
}

void multiply_add(std::span<const Complex> factors, const Complex* values, Complex* sums) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(complex_products)(factors, values, sums, true);
}

}  // namespace spinlens
#endif
