#pragma once

#include <spinlens/core/buffer.hpp>

#include "core/cpu/delta/delta_kernels.hpp"

namespace spinlens {

struct BlockFactors;

/// The two sides of the products of one group of columns, and the products themselves. Each side
/// has panels for either parity, whose rows are numbered l / 2 and k / 2. A worker owns one.
///
/// A piece of the matrix that begins at or past `first_single_degree` is multiplied in single
/// precision, with copies of both sides in panels of twice the width.
class PanelProducts {
 public:
  /// Panels by degree have this many rows beyond the band limit, which an adjoint may add to.
  static constexpr int kSpareRows = kTileLanes;

  PanelProducts(int lmax, int rows_of_k, int first_single_degree);

  [[nodiscard]] bool is_single(int row) const { return row >= first_single_row_; }

  /// Makes room for this many panels. Their contents are lost.
  void resize(int panels);
  double* by_degree(int panel, int parity) { return by_degree_.rows(panel, parity, 0); }
  double* by_k(int panel, int parity) { return by_k_.rows(panel, parity, 0); }
  /// Zeroes the rows by degree from this one on.
  void clear_degrees(int panel, int first_row);
  void clear_k(int panel);

  /// Each brackets some products: those of all k, and those of the k in hand. Forward, the sums by
  /// k begin as zeros, and are whole at the end. For the adjoint, that holds for those by degree.
  void begin_degrees(Direction direction, int first_row);
  void end_degrees(Direction direction, int first_row);
  void begin_k(Direction direction);
  void end_k(Direction direction);

  /// Adds the product with a piece of the matrix, as DeltaKernels::multiply takes it, or with a
  /// block of low rank, which begins at the first k.
  void multiply(Direction direction, int parity, int row, int row_of_k, const double* piece,
                const TermRange* terms);
  void multiply(Direction direction, int parity, int row, const BlockFactors& factors);

 private:
  /// (panel, parity, row, column)
  template <class Real>
  struct Side {
    void resize(int count);
    Real* rows(int panel, int parity, int row) {
      return &numbers[((2 * panel + parity) * std::ptrdiff_t{height} + row) * width];
    }
    Panels<Real> from(int parity, int row) {
      return {rows(0, parity, row), 2 * height * width, panels};
    }

    int height, width;
    int panels = 0;
    Buffer<Real> numbers;
  };

  [[nodiscard]] bool has_single() const {
    return first_single_row_ < by_degree_.height - kSpareRows;
  }
  void narrow(Side<double>& from, Side<float>& to, int first_row);
  void widen(Side<float>& from, Side<double>& to, int first_row);

  const DeltaKernels& kernels_;
  int first_single_row_;
  Side<double> by_degree_, by_k_;
  Side<float> single_by_degree_, single_by_k_;
  Buffer<float> single_matrix_;
};

}  // namespace spinlens
