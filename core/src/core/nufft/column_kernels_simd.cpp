#include <algorithm>

#include "core/base/simd.hpp"
#include "core/nufft/column_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/nufft/column_kernels_simd.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// One complex number, or on the scalar target half of one.
using Tag = hn::CappedTag<double, 2>;
constexpr Tag kTag;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kTag));

HWY_INLINE hn::Vec<Tag> part(const Complex& value, int i) {
  return hn::LoadU(kTag, reinterpret_cast<const double*>(&value) + i);
}
HWY_INLINE double* address(Complex& value, int i) { return reinterpret_cast<double*>(&value) + i; }

// Each row gets one whole cache line, which streaming stores write without reading it first.
void split(const LineCircles& circles, int margin, int component, int first_order,
           RingTable& table) {
  const int length = circles.length;
  const int even = circles.first_is_even ? 0 : 1;
  const std::array<const Complex*, 2> values = circles.values;
  for (int r = 0, rows = table.rows(); r < rows; ++r) {
    if (table.orders(r) <= first_order) continue;
    const int cell = r < margin ? r - margin + length : r - margin;
    Complex* line = table.row(component, r).data() + first_order;
    for (int half = 0; half < 2; ++half) {
      for (int i = 0; i < 2; i += kLanes) {
        const auto here = part(values[half][cell], i);
        const auto mirrored = part(values[half][length - cell], i);
        hn::Stream(here + mirrored, kTag, address(line[2 * half + even], i));
        hn::Stream(here - mirrored, kTag, address(line[2 * half + 1 - even], i));
      }
    }
  }
  hwy::FlushStream();
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(split);

void split_into_rows(const LineCircles& circles, int margin, int component, int first_order,
                     RingTable& table) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(split)(circles, margin, component, first_order, table);
}

}  // namespace spinlens
#endif
