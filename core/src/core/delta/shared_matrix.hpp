#pragma once

#include <array>
#include <vector>

#include <spinlens/core/buffer.hpp>

#include "core/delta/delta_kernels.hpp"

namespace spinlens {

/// The matrix N_l Delta^l_k0 Delta^l_km of one order m, which is made piece by piece in the cache
/// and multiplied with many columns. It vanishes unless l and k have one parity, so each parity is
/// a product of its own, whose rows are numbered l / 2 and k / 2. A worker owns one.
class SharedMatrix {
 public:
  /// A product takes this many k of one parity.
  static constexpr int kRowsOfK = kProductTerms;
  /// Panels by degree have this many rows beyond the band limit, which an adjoint may add to.
  static constexpr int kSpareRows = kTileLanes;

  SharedMatrix(const DegreeRecursion& recursion, int lmax);

  void select(int order);

  /// Whether the matrix is negligible from this k on.
  [[nodiscard]] bool ends_before(int k) const;

  /// Forward, adds the sums over l to `by_k`, whose rows are k0, k0 + 2, ... The adjoint adds the
  /// sums over those k to `by_degree`.
  void multiply(Direction direction, int k0, const Panels& by_degree, const Panels& by_k);

 private:
  static constexpr int kTiles = kRowsOfK / kTileLanes;

  void start(int k0);
  void climb(int row, int exponent, TileState& state);
  /// Writes a tile's rows [begin, end), where each call goes on from the last.
  void fill(int tile, int begin, int end, double* rows, std::ptrdiff_t stride);
  void synthesize(const Panels& by_degree, const Panels& by_k);
  void analyze(const Panels& by_degree, const Panels& by_k);

  const DegreeRecursion& recursion_;
  const DeltaKernels& kernels_;
  int lmax_;
  int order_ = 0;
  std::vector<double> alpha_, factor_;  // By degree
  Buffer<double> piece_;

  // Of the product in hand:
  int end_row_ = 0;
  std::array<int, kRowsOfK> first_row_{};  // Where each k begins to matter
  std::array<TileState, kTiles> states_{};
};

}  // namespace spinlens
