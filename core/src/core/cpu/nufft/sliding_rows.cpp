#include "core/cpu/nufft/sliding_rows.hpp"

namespace spinlens {
namespace {

// Rows come many at a time, so that they lie on huge pages.
constexpr int kRowsAtOnce = 24;

constexpr int kLineBytes = 64;

int cell_bytes(const OversampledTables& tables) {
  return tables.table().holds_floats() ? sizeof(float) : sizeof(double);
}

std::ptrdiff_t stride_of(const OversampledTables& tables) {
  return row_stride(tables.plan().sizes.longest(), kLineBytes / cell_bytes(tables));
}

// An odd number of cache lines, like the stride.
std::ptrdiff_t row_bytes(const OversampledTables& tables) {
  return kLineBytes *
         ((stride_of(tables) * cell_bytes(tables) / kLineBytes * tables.components()) | 1);
}

}  // namespace

SlidingRows::SlidingRows(const OversampledTables& tables)
    : tables_(tables), stride_(stride_of(tables)) {}

std::size_t SlidingRows::memory(const OversampledTables& tables, int rows) {
  return row_bytes(tables) * (rows + kRowsAtOnce / 2);
}

void SlidingRows::drop_from(int first) {
  for (; !rows_.empty() && range().end > first; rows_.pop_back()) spare_.push_back(rows_.back());
}

RowWindow SlidingRows::window(const RowSize& size) const {
  return {pointers_.data(), first_ - tables_.plan().margin(), stride_,
          size.length,      tables_.plan().stencil.length(),  tables_.table().holds_floats()};
}

void* SlidingRows::take_spare() {
  if (spare_.empty()) {
    const std::ptrdiff_t size = row_bytes(tables_);
    Buffer<std::byte>& slab = slabs_.emplace_back(kRowsAtOnce * size);
    for (int i = kRowsAtOnce - 1; i >= 0; --i)
      spare_.push_back(&slab[i * size + kRowMargin * cell_bytes(tables_)]);
  }
  void* row = spare_.back();
  spare_.pop_back();
  return row;
}

}  // namespace spinlens
