#pragma once

#include <deque>
#include <vector>

#include "core/cpu/nufft/oversampled_tables.hpp"

namespace spinlens {

/// Consecutive rows of the oversampled maps, which come and go at both ends as a worker moves
/// south. A row holds every component, each with margins.
class SlidingRows {
 public:
  explicit SlidingRows(const OversampledTables& tables);
  /// The bytes that this many rows take.
  static std::size_t memory(const OversampledTables& tables, int rows);

  /// visit(component, its first cell as a double* or a float*) for each component of a row.
  template <class Visit>
  void for_each_component(void* row, const Visit& visit) const {
    for (int c = 0; c < tables_.components(); ++c) {
      if (tables_.table().holds_floats()) {
        visit(c, static_cast<float*>(row) + c * stride_);
      } else {
        visit(c, static_cast<double*>(row) + c * stride_);
      }
    }
  }
  [[nodiscard]] RowRange range() const { return {first_, first_ + static_cast<int>(rows_.size())}; }

  /// Drops the rows before `end`. drop(its number, its first cell)
  template <class Drop>
  void drop_before(int end, const Drop& drop) {
    for (; !rows_.empty() && first_ < end; ++first_) {
      drop(first_, rows_.front());
      spare_.push_back(rows_.front());
      rows_.pop_front();
    }
  }

  /// Forgets the rows from `first` on.
  void drop_from(int first);

  /// Adds the rows that are missing from a range, and any between. make(its number, its first cell)
  template <class Make>
  void extend(RowRange wanted, const Make& make) {
    if (rows_.empty()) first_ = wanted.first;
    while (first_ > wanted.first) make(--first_, rows_.emplace_front(take_spare()));
    for (int r = range().end; r < wanted.end; ++r) make(r, rows_.emplace_back(take_spare()));
    pointers_.assign(rows_.begin(), rows_.end());
  }

  /// The rows as the kernels take them, after `extend`.
  [[nodiscard]] RowWindow window(const RowSize& size) const;

 private:
  void* take_spare();

  const OversampledTables& tables_;
  std::ptrdiff_t stride_;
  int first_ = 0;
  std::deque<void*> rows_;
  std::vector<void*> pointers_, spare_;
  std::vector<Buffer<std::byte>> slabs_;
};

}  // namespace spinlens
