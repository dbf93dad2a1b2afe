#pragma once

#include <span>
#include <vector>

#include "core/plan/table_plan.hpp"

namespace spinlens {

/// How many orders, from m = 0, a field has at a colatitude. Near the poles the harmonics with
/// m > lmax sin(theta) die out, which saves a third of all storage and FFTs.
class OrderLimit {
 public:
  /// What is left out stays far below `epsilon`, for each of the spins.
  OrderLimit(int lmax, std::span<const int> spins, double epsilon);
  /// For tables, which hold no orders that their pass leaves out.
  explicit OrderLimit(const TablePlan& plan);

  /// At most lmax + 1.
  [[nodiscard]] int at(double sin_theta) const;

 private:
  int lmax_;
  int orders_;
  int spin_ = 3;
  double log_tolerance_;
};

/// A length of an oversampled row.
struct RowSize {
  int length;
  /// How many orders it serves.
  int orders;
};

/// The few lengths that an oversampled row may have: shorter where there are fewer orders.
class RowSizes {
 public:
  RowSizes(const Stencil& stencil, int lmax);

  /// The shortest that serves this many orders.
  [[nodiscard]] const RowSize& serving(int orders) const;
  [[nodiscard]] int longest() const { return sizes_.back().length; }

 private:
  std::vector<RowSize> sizes_;
};

/// The rows [first, end).
struct RowRange {
  int first;
  int end;
};

/// Where rows lie on the circle of an FFT in theta.
struct RowCells {
  int length;
  /// The row at theta = 0, and the cells from one row to the next, which is 1 or -1.
  int origin, step;

  /// It is negative beyond the pole.
  [[nodiscard]] int of(int row) const { return step * (row - origin); }
};

/// The oversampled rows of some tables, from which a stencil interpolates. Row r lies at
/// theta = 2 pi (r - width / 2) / length, so the rows run a little past both poles, where the torus
/// simply continues.
struct RowPlan {
  /// `smoothed` rows are for a Stencil's smoothed_taps.
  explicit RowPlan(const TablePlan& plan, bool smoothed = false);

  /// The rows that lie before the north pole.
  [[nodiscard]] int margin() const { return stencil.width() / 2; }
  /// The rows that the stencils of these colatitudes reach, and the shortest size that serves them.
  [[nodiscard]] RowRange rows_for(double theta_low, double theta_high) const;
  [[nodiscard]] const RowSize& size_for(RowRange rows) const;
  /// Throws std::logic_error unless all of them are kept.
  void check_rows(RowRange rows) const;

  bool is_smoothed;
  Stencil stencil;
  RowCells cells;
  OrderLimit limit;
  RowSizes sizes;
  RowRange kept;
  /// For each row, and 0 for one that is not kept.
  std::vector<int> orders;
};

/// Gauss-Legendre rings that integrate every degree up to `degree`. They hold fewer pixels towards
/// the poles.
Rings quadrature_rings(int degree);

}  // namespace spinlens
