#pragma once

#include <optional>
#include <vector>

#include "core/cpu/delta/kept_factors.hpp"
#include "core/cpu/delta/matrix_strip.hpp"

namespace spinlens {

/// The matrix N_l Delta^l_k0 Delta^l_km of one order m, which is made piece by piece in the cache
/// and multiplied with many columns. It vanishes unless l and k have one parity, so each parity is
/// a product of its own, whose rows are numbered l / 2 and k / 2. A worker owns one.
///
/// Where epsilon allows it, the blocks away from the curve k^2 + m^2 = l^2 are compressed before
/// they are multiplied, and more of the tail beyond the curve is left out. Both directions use the
/// same blocks and factors.
class SharedMatrix {
 public:
  /// `orders` is the width of a group, and `epsilon` and `kept` are those of a PassPlan.
  SharedMatrix(const DegreeRecursion& recursion, int lmax, int orders, double epsilon,
               KeptFactors* kept = nullptr);
  SharedMatrix(const SharedMatrix&) = delete;
  SharedMatrix& operator=(const SharedMatrix&) = delete;

  static bool is_compressed(int lmax, double epsilon);

  /// At most, for any epsilon: its bytes, and those of `columns` complex columns by k.
  static std::size_t memory(int lmax, std::size_t columns);

  /// A product takes this many k of one parity.
  [[nodiscard]] int rows_of_k() const {
    return static_cast<int>(strips_.size()) * MatrixStrip::kRowsOfK;
  }

  void select(int order) { terms_.select(order); }

  /// Whether the matrix is negligible from this k on.
  [[nodiscard]] bool ends_before(int k) const;

  /// About the bytes of the factors of all its blocks. It must be compressed.
  [[nodiscard]] std::size_t factor_memory() const;

  /// Forward, adds the sums over l to `by_k`, whose rows are k0, k0 + 2, ... The adjoint adds the
  /// sums over those k to `by_degree`.
  void multiply(Direction direction, int k0, PanelProducts& products);

 private:
  [[nodiscard]] int end_row(int k0) const { return (terms_.lmax + 2 - k0 % 2) / 2; }
  [[nodiscard]] int first_low_rank_row(int k0) const;
  /// Those of the next block, in a product whose blocks are left from `row` to `end`.
  BlockFactors find_factors(int row, int end);

  OrderTerms terms_;
  double block_tolerance_;
  double most_half_waves_ = 0;
  std::vector<MatrixStrip> strips_;
  std::optional<LowRankBlock> block_;
  KeptFactors* kept_;
};

}  // namespace spinlens
