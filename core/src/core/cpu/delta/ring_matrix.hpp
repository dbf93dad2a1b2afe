#pragma once

#include <array>
#include <vector>

#include "core/cpu/delta/panel_products.hpp"
#include "core/plan/pass_plan.hpp"

namespace spinlens {

/// The Legendre functions of one order on the rings of a pass, which take the place of a
/// SharedMatrix. A ring has two values of "k", for the sums over the even and the odd degrees. One
/// in the south has those of its mirror image. A worker owns one.
class RingMatrix {
 public:
  static constexpr int kRowsOfK = kProductTerms;

  RingMatrix(int lmax, const PassRings& rings);

  void select(int order);
  /// Takes the products of both parities, for kRowsOfK rings from the pass's ring `first` on.
  void multiply(Direction direction, int first, PanelProducts& products);

 private:
  struct Tile {
    LegendreState state;
    /// The true values are those of the state times two to this power.
    std::array<int, kTileLanes> exponent;
    bool has_begun;
  };

  void start(int first, Tile& tile) const;
  /// Writes the next `rows` rows of both parities, from `at` in each piece on.
  void advance(Tile& tile, int row, int rows, std::ptrdiff_t at, std::ptrdiff_t stride);
  double* piece(int parity) { return &pieces_[parity * kTileLanes * kProductTerms]; }

  const DeltaKernels& kernels_;
  int lmax_;
  /// Until a ring of a tile passes two to this power, its products are left out.
  int least_exponent_;
  int order_ = 0;
  long double log_first_ = 0;  // log2 |Y_mm| on the equator
  /// By ring: 1 - |cos(theta)| and log2 sin(theta).
  std::vector<double> versine_;
  std::vector<long double> log_sine_;
  std::vector<LegendreStep> steps_;  // By degree
  Buffer<double> pieces_;
};

}  // namespace spinlens
