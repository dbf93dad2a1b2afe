#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/delta/delta_pass.hpp"

namespace spinlens {

/// How many orders, from m = 0, a field has at a colatitude. Near the poles the harmonics with
/// m > lmax sin(theta) die out, which saves a third of all storage and FFTs.
class OrderLimit {
 public:
  /// What is left out stays far below `epsilon`, for each of the spins.
  OrderLimit(int lmax, std::span<const int> spins, double epsilon);

  /// At most lmax + 1.
  [[nodiscard]] int at(double sin_theta) const;
  /// The most on an interval of colatitudes, which may run past the poles.
  [[nodiscard]] int within(double theta_low, double theta_high) const;

 private:
  int lmax_;
  int spin_;
  double log_tolerance_;
};

constexpr int whole_lines(int orders) {
  return (orders + kOrdersPerLine - 1) / kOrdersPerLine * kOrdersPerLine;
}

/// Fourier coefficients in longitude, m >= 0, of some real maps along some rings. A line of
/// orders fills one cache line. The memory starts uninitialized.
class RingTable {
 public:
  /// orders: for each row
  RingTable(int components, std::span<const int> orders, const Execution& execution);
  static std::size_t memory(int components, std::span<const int> orders);

  [[nodiscard]] int rows() const { return static_cast<int>(starts_.size()) - 1; }
  /// In whole lines.
  [[nodiscard]] int orders(int row) const {
    return static_cast<int>(starts_[row + 1] - starts_[row]);
  }
  Complex* row(int component, int row) { return &data_[component * starts_.back() + starts_[row]]; }
  [[nodiscard]] const Complex* row(int component, int row) const {
    return &data_[component * starts_.back() + starts_[row]];
  }

 private:
  std::vector<std::size_t> starts_;
  Buffer<Complex> data_;
};

}  // namespace spinlens
