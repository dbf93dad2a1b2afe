#include "core/cpu/nufft/row_sums.hpp"

#include <algorithm>

#include "core/cpu/nufft/ring_kernels.hpp"

namespace spinlens {
namespace {

// The orders [begin, end) of one sum, or of kRingsAtOnce.
void sum_orders(const OversampledTables& tables, std::span<const RowSum> sums, int begin, int end,
                View2<Complex> out) {
  if (begin >= end) return;
  const int top = sums.front().taps.first;
  const Stencil::Taps& last = sums.back().taps;
  RingWeights weights{last.first + last.count - top, static_cast<int>(sums.size())};
  for (int i = 0; i < weights.rings; ++i) {
    const Stencil::Taps& taps = sums[i].taps;
    for (int tap = 0; tap < taps.count; ++tap) {
      weights.weight[taps.first - top + tap][i] = taps.weight[tap];
    }
  }
  const int components = tables.table().components();
  for (int c = 0; c < components; ++c) {
    std::array<double*, kRingsAtOnce> rings;
    for (int i = 0; i < weights.rings; ++i) {
      rings[i] = reinterpret_cast<double*>(out[i * components + c].data());
    }
    const auto combine = [&]<class Real>(void (*kernel)(const RingWeights&, const Real* const*, int,
                                                        int, double* const*)) {
      std::array<const Real*, RingWeights::kMostRows> rows;
      for (int i = 0; i < weights.rows; ++i)
        rows[i] = tables.table().parts<Real>(c, top + tables.plan().margin() + i);
      kernel(weights, rows.data(), 2 * begin, 2 * end, rings.data());
    };
    tables.table().holds_floats() ? combine(ring_kernels().combine_float_rows)
                                  : combine(ring_kernels().combine_rows);
  }
}

}  // namespace

View2<Complex> sum_rows(const OversampledTables& tables, std::span<const RowSum> sums,
                        Buffer<Complex>& room) {
  const int components = tables.table().components();
  const std::ptrdiff_t stride = whole_lines(tables.kmax() + 1);
  const std::ptrdiff_t rows = components * std::ssize(sums);
  if (std::ssize(room) < rows * stride) room.reset(rows * stride);
  const View2<Complex> out(room.data(), rows, stride, stride);

  // Neighbouring sums share most of their rows, so they take the orders that all have together.
  for (int first = 0, count = 0; first < std::ssize(sums); first += count) {
    const int last = first + kRingsAtOnce - 1;
    const bool is_close =
        last < std::ssize(sums) &&
        sums[last].taps.first - sums[first].taps.first <= tables.plan().stencil.width();
    count = is_close ? kRingsAtOnce : 1;
    const auto group = sums.subspan(first, count);
    const int shared = whole_lines(std::ranges::min_element(group, {}, &RowSum::orders)->orders);
    sum_orders(tables, group, 0, shared, out.rows(first * components, count * components));
    for (int i = first; i < first + count; ++i) {
      sum_orders(tables, sums.subspan(i, 1), shared, whole_lines(sums[i].orders),
                 out.rows(i * components, components));
    }
  }
  return out;
}

}  // namespace spinlens
