#include "core/cpu/nufft/sliding_rows.hpp"

namespace spinlens {
namespace {

// Rows come many at a time, so that they lie on huge pages.
constexpr int kRowsAtOnce = 24;

// An odd number of cache lines, like the stride.
std::ptrdiff_t row_doubles(const OversampledTables& tables) {
  return 8 * ((row_stride(tables.plan().sizes.longest()) / 8 * tables.components()) | 1);
}

}  // namespace

SlidingRows::SlidingRows(const OversampledTables& tables)
    : tables_(tables), stride_(row_stride(tables.plan().sizes.longest())) {}

std::size_t SlidingRows::memory(const OversampledTables& tables, int rows) {
  return sizeof(double) * row_doubles(tables) * (rows + kRowsAtOnce / 2);
}

void SlidingRows::drop_from(int first) {
  for (; !rows_.empty() && range().end > first; rows_.pop_back()) spare_.push_back(rows_.back());
}

RowWindow SlidingRows::window(const RowSize& size) const {
  return {pointers_.data(), first_ - tables_.plan().margin(), stride_, size.length,
          tables_.plan().stencil.length()};
}

double* SlidingRows::take_spare() {
  if (spare_.empty()) {
    const std::ptrdiff_t size = row_doubles(tables_);
    Buffer<double>& slab = slabs_.emplace_back(kRowsAtOnce * size);
    for (int i = kRowsAtOnce - 1; i >= 0; --i) spare_.push_back(&slab[i * size + kRowMargin]);
  }
  double* row = spare_.back();
  spare_.pop_back();
  return row;
}

}  // namespace spinlens
