#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include <spinlens/core/view.hpp>

#include "core/cpu/delta/delta_pass.hpp"

namespace spinlens {

/// Memory that tables take turns to use.
using TableMemory = std::shared_ptr<Buffer<Complex>>;

/// Fourier coefficients in longitude, m >= 0, of some real maps along some rings, as doubles or as
/// floats. Each row holds whole lines of orders.
class RingTable {
 public:
  /// orders: for each row.
  RingTable(int components, std::span<const int> orders, bool holds_floats, TableMemory memory);

  [[nodiscard]] std::size_t memory() const {
    return components_ * starts_.back() * sizeof(Complex) / (holds_floats_ ? 2 : 1);
  }
  /// Call it before each filling. The contents are lost.
  void allocate(const Execution& execution);

  [[nodiscard]] bool holds_floats() const { return holds_floats_; }
  [[nodiscard]] int components() const { return components_; }
  [[nodiscard]] int rows() const { return static_cast<int>(starts_.size()) - 1; }
  [[nodiscard]] int orders(int row) const {
    return static_cast<int>(starts_[row + 1] - starts_[row]);
  }
  [[nodiscard]] int most_orders() const { return most_orders_; }

  /// The real and imaginary parts of a row, where Real is what the table holds.
  template <class Real>
  [[nodiscard]] Real* parts(int component, int row) const {
    return static_cast<Real*>(data_) + 2 * (component * starts_.back() + starts_[row]);
  }
  /// A row as doubles, (component, order): in place, or else in `room`, which is filled only if it
  /// `reads`. What is written there reaches the table through `put`.
  View2<Complex> take(int row, bool reads, Buffer<Complex>& room) const;
  void put(int row, View2<const Complex> values) const;

  void clear(int row) const;

  /// visit(row, the parts of its line that begins at `first_order`), for the rows that hold one. It
  /// asks the cache for the lines ahead if `kFetches`.
  template <class Real, bool kFetches, class Visit>
  [[gnu::always_inline]] void for_each_line(int component, int first_order, Visit visit) const {
    constexpr int kRowsAhead = 48;
    Real* first = parts<Real>(component, 0) + 2 * first_order;
    const std::int64_t* starts = starts_.data();
    for (int r = 0, end = rows(); r < end; ++r) {
      if (starts[r + 1] - starts[r] <= first_order) continue;
      if (kFetches) __builtin_prefetch(first + 2 * starts[std::min(r + kRowsAhead, end - 1)]);
      visit(r, first + 2 * starts[r]);
    }
  }
  /// The same for lines that are read, as doubles.
  template <class Visit>
  void read_each_line(int component, int first_order, const Visit& visit) const {
    if (!holds_floats_) return for_each_line<double, true>(component, first_order, visit);
    for_each_line<float, true>(component, first_order, [&](int row, const float* line) {
      alignas(64) std::array<double, std::size_t{2} * kOrdersPerLine> wide;
      std::copy_n(line, wide.size(), wide.begin());
      visit(row, wide.data());
    });
  }

 private:
  int components_;
  bool holds_floats_;
  int most_orders_ = 0;
  std::vector<std::int64_t> starts_;
  TableMemory memory_;
  void* data_ = nullptr;
};

}  // namespace spinlens
