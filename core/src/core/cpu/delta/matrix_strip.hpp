#pragma once

#include <array>
#include <vector>

#include <spinlens/core/buffer.hpp>

#include "core/cpu/delta/panel_products.hpp"

namespace spinlens {

/// What the recursion takes from one order m.
struct OrderTerms {
  OrderTerms(const DegreeRecursion& tables, int band_limit, double negligible_decay);
  void select(int m);

  const DegreeRecursion& recursion;
  int lmax;
  double decay;  ///< Elements that have fallen by exp(-decay) are left out
  int order = 0;
  std::vector<double> alpha, factor;  ///< By degree
};

/// The shared matrix for kRowsOfK values of k of one parity. The recursion makes it piece by piece
/// in the cache, from the low degrees to the high, so each call goes on where the last one ended.
/// A row is a degree of that parity, numbered l / 2.
class MatrixStrip {
 public:
  static constexpr int kRowsOfK = kProductTerms;

  explicit MatrixStrip(const OrderTerms& terms);

  /// Turns to k0, k0 + 2, ... Its rows end at `end`, and its products by k begin at `row_of_k`.
  void start(int k0, int end, int row_of_k);

  /// Takes the dense product over the rows from the first to `end`.
  void multiply(Direction direction, int end, PanelProducts& products);

  /// Writes out the rows [begin, end), as (tile of k, row, kTileLanes).
  void write(int begin, int end, double* tiles);

 private:
  static constexpr int kTiles = kRowsOfK / kTileLanes;

  void climb(int row, int exponent, TileState& state);
  void fill(int tile, int begin, int end, double* rows, std::ptrdiff_t stride);
  void synthesize(int last, PanelProducts& products);
  void analyze(int last, PanelProducts& products);
  void cut_tail(int begin, int first_k, int end_k);

  const OrderTerms& terms_;
  const DeltaKernels& kernels_;
  int parity_ = 0, row_of_k_ = 0;
  Buffer<double> piece_;
  std::array<int, kRowsOfK> first_row_{};  // Where each k begins to matter
  std::array<TileState, kTiles> states_{};
};

}  // namespace spinlens
