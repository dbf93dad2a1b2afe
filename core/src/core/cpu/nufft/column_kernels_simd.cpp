#include <algorithm>

#include "core/base/simd.hpp"
#include "core/cpu/nufft/column_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/cpu/nufft/column_kernels_simd.cpp"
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

// Streaming stores write whole cache lines without reading them first. The fewer they are, the
// sooner the processor can start on the next line.
template <class Piece>
HWY_INLINE void store_line(const Piece& piece, double* parts) {
#if HWY_TARGET <= HWY_AVX2
  const hn::CappedTag<double, 4> tag;
  hn::Stream(hn::Combine(tag, piece(1, 0), piece(0, 0)), tag, parts);
  hn::Stream(hn::Combine(tag, piece(3, 0), piece(2, 0)), tag, parts + 4);
#else
  for (int i = 0; i < 2 * kOrdersPerLine; i += kLanes)
    hn::Stream(piece(i / 2, i % 2), kTag, parts + i);
#endif
}

// A line of floats is half a cache line, so it is stored in the usual way.
template <class Piece>
HWY_INLINE void store_line(const Piece& piece, float* parts) {
#if HWY_TARGET <= HWY_AVX2
  const auto two = [&](int first) HWY_ATTR {
    const auto both = hn::Combine(hn::CappedTag<double, 4>(), piece(first + 1, 0), piece(first, 0));
    return hn::DemoteTo(hn::CappedTag<float, 4>(), both);
  };
  const hn::CappedTag<float, 8> tag;
  hn::StoreU(hn::Combine(tag, two(2), two(0)), tag, parts);
#else
  const hn::Rebind<float, Tag> floats;
  for (int i = 0; i < 2 * kOrdersPerLine; i += kLanes) {
    hn::StoreU(hn::DemoteTo(floats, piece(i / 2, i % 2)), floats, parts + i);
  }
#endif
}

template <class Real, int kEven>
void split_circles(const LineCircles& circles, int component, int first_order, RingTable& table) {
  const RowCells cells = circles.cells;
  const int length = cells.length;
  const std::array<const Complex*, 2> values = circles.values;
  table.for_each_line<Real, sizeof(Real) == 4>(
      component, first_order, [&](int row, Real* line) HWY_ATTR {
        const int cell = cells.of(row) + (cells.of(row) < 0 ? length : 0);
        const auto piece = [&](int order, int i) HWY_ATTR {
          const auto here = part(values[order / 2][cell], i);
          const auto mirrored = part(values[order / 2][length - cell], i);
          return order % 2 == kEven ? here + mirrored : here - mirrored;
        };
        store_line(piece, line);
      });
  hwy::FlushStream();
}

void split(const LineCircles& circles, int component, int first_order, RingTable& table) {
  constexpr decltype(&split) kByKind[][2] = {{split_circles<double, 1>, split_circles<double, 0>},
                                             {split_circles<float, 1>, split_circles<float, 0>}};
  kByKind[table.holds_floats()][circles.first_is_even](circles, component, first_order, table);
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(split);

void split_into_rows(const LineCircles& circles, int component, int first_order, RingTable& table) {
  select_instruction_set();
  HWY_DYNAMIC_DISPATCH(split)(circles, component, first_order, table);
}

}  // namespace spinlens
#endif
