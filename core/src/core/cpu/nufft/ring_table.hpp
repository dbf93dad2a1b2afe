#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include <spinlens/core/view.hpp>

#include "core/cpu/delta/delta_pass.hpp"

namespace spinlens {

/// Memory that tables take turns to use.
using TableMemory = std::shared_ptr<Buffer<Complex>>;

/// Fourier coefficients in longitude, m >= 0, of some real maps along some rings. Each row holds
/// whole lines of orders.
class RingTable {
 public:
  /// orders: for each row.
  RingTable(int components, std::span<const int> orders, TableMemory memory);
  [[nodiscard]] std::size_t memory() const {
    return components_ * starts_.back() * sizeof(Complex);
  }
  /// Call it before each filling. The contents are lost.
  void allocate();

  [[nodiscard]] int components() const { return components_; }
  [[nodiscard]] int rows() const { return static_cast<int>(starts_.size()) - 1; }
  [[nodiscard]] int orders(int row) const {
    return static_cast<int>(starts_[row + 1] - starts_[row]);
  }
  [[nodiscard]] int most_orders() const { return most_orders_; }
  /// (component, order)
  [[nodiscard]] View2<Complex> rows_of(int row) const {
    return {data_ + starts_[row], components_, orders(row), starts_.back()};
  }
  [[nodiscard]] std::span<Complex> row(int component, int row) const {
    return rows_of(row)[component];
  }
  void clear(int row) const;

  /// visit(row, its line that begins at `first_order`), for the rows that hold one.
  template <class Visit>
  [[gnu::always_inline]] void for_each_line(int component, int first_order, Visit visit) const {
    Complex* first = data_ + component * starts_.back() + first_order;
    const std::int64_t* starts = starts_.data();
    for (int r = 0, end = rows(); r < end; ++r) {
      if (starts[r + 1] - starts[r] > first_order) visit(r, first + starts[r]);
    }
  }
  /// The same for lines that are read, which it asks the cache for ahead.
  template <class Visit>
  void read_each_line(int component, int first_order, const Visit& visit) const {
    constexpr int kRowsAhead = 16;
    for_each_line(component, first_order, [&](int r, const Complex* line) {
      __builtin_prefetch(line + (starts_[std::min(r + kRowsAhead, rows() - 1)] - starts_[r]));
      visit(r, line);
    });
  }

 private:
  int components_;
  int most_orders_ = 0;
  std::vector<std::int64_t> starts_;
  TableMemory memory_;
  Complex* data_ = nullptr;
};

}  // namespace spinlens
