#pragma once

#include <array>
#include <cstddef>

#include <spinlens/core/alm.hpp>

#include "core/base/direction.hpp"
#include "core/cpu/delta/degree_recursion.hpp"

namespace spinlens {

/// One product makes kTileLanes rows of its result, and sums at most this many terms for each.
/// That piece of the matrix then fits the L1 cache.
inline constexpr int kProductTerms = 4 * kTileLanes;

constexpr int whole_tiles(int count) { return (count + kTileLanes - 1) / kTileLanes * kTileLanes; }

/// Real columns that lie side by side in rows of DeltaKernels::panel_width doubles, or of twice as
/// many floats.
template <class Real>
struct Panels {
  Real* data;
  /// From one panel to the next.
  std::ptrdiff_t stride;
  int count;
};

/// Complex columns and their place in a panel, whose rows are kept apart by parity: element n of
/// each column lies in row n / 2 of `rows[n % 2]`.
struct PanelColumns {
  /// The widest panel of any instruction set has this many.
  static constexpr int kMost = 8;

  std::array<Complex*, kMost> columns;
  int count;
  int length;
  std::array<double*, 2> rows;
};

/// The most rows or columns of a block of low rank.
inline constexpr int kLongestSide = 2 * kProductTerms;
/// The random vectors that a block is multiplied with, to see what is left of it.
inline constexpr int kProbes = 4;

/// From one vector of a Factor to the next. It is an odd count of cache lines, so they use the
/// whole cache.
inline constexpr int kFactorStride = kLongestSide + 8;

/// One side of a block of low rank: a vector for each term, with zeros from `length` up to a
/// multiple of kTileLanes.
template <class Real>
struct Factor {
  const Real* vectors;
  int length;
};

/// The terms [begin, end) of a sum.
struct TermRange {
  int begin;
  int end;
};

/// One step of a sweep of plane rotations. It turns a coefficient x and a carry c into
/// (cos c - sin x, cos x + sin c). A forward sweep runs from the last step to the first, and its
/// transpose is the same steps from the first to the last.
struct Rotation {
  double cos;
  double sin;
};

/// The Legendre functions p_l of one order. With D_l = p_l - ratio_(l-1) p_(l-1), the recursion is
///
///     D_(l+1) = memory D_l - slope (1 - cos(theta)) p_l,        p_(l+1) = ratio p_l + D_(l+1),
///
/// where `ratio` is that of their limits at the pole. Unlike the usual form, this keeps its digits
/// there.
struct LegendreStep {
  double ratio, memory, slope;
};

struct alignas(64) LegendreState {
  /// The rows that are written are `scale` times the values.
  std::array<double, kTileLanes> value, difference, versine, scale;
};

/// The products of the pass in one precision. Forward they add to `by_k`, and the adjoint adds to
/// `by_degree`.
template <class Real>
struct ProductKernels {
  /// Makes kTileLanes rows. `terms` has a range for each register tile. Forward, the matrix is
  /// (term, kTileLanes). Its adjoint is (kTileLanes, kProductTerms).
  void (*multiply)(Direction direction, const Real* matrix, const TermRange* terms,
                   const Panels<Real>& by_degree, const Panels<Real>& by_k);
  /// For the matrix `ks` transposed times `degrees`.
  void (*multiply_factors)(Direction direction, int rank, Factor<Real> degrees, Factor<Real> ks,
                           const Panels<Real>& by_degree, const Panels<Real>& by_k);
};

/// The inner loops of the pass, for one instruction set.
struct DeltaKernels {
  /// The register tile of a product, which has `tile_rows` rows of `panel_width` numbers.
  int panel_width;
  int tile_rows;

  /// Advances the state by `steps` times two degrees, and writes a row of the matrix for each.
  /// alpha and factor: order_alpha and degree_factor, by degree.
  void (*recur)(const LaneTable& g, const double* alpha, const double* factor, int steps,
                TileState& state, double* rows, std::ptrdiff_t row_stride);

  /// The same for the Legendre functions on a tile of rings, with a row of each parity for each
  /// step.
  void (*recur_on_rings)(const LegendreStep* by_degree, int steps, LegendreState& state,
                         double* even, double* odd, std::ptrdiff_t row_stride);

  ProductKernels<double> in_double;
  ProductKernels<float> in_single;
  /// Rounds `rows` rows of `width` numbers, a multiple of the vectors' length, to rows that lie
  /// `stride` apart. Those below `least` become zero.
  void (*narrow)(const double* from, int rows, int width, double least, float* to, int stride);
  /// Adds one half of each row of a panel of floats to a panel of doubles.
  void (*add_widened)(const float* from, int rows, double* to);

  /// Sets `sketch` (probe, kTileLanes) to `probes` (row, probe) transposed times a tile (row,
  /// kTileLanes). The rows of the sketch lie kFactorStride apart.
  void (*sketch_tile)(int rows, const double* probes, const double* tile, double* sketch);
  /// Subtracts `count` vectors, each times its weight, from `vector`, and scales what is left. Both
  /// the vectors and the weights lie kFactorStride apart. Here and below, `length` is a multiple
  /// of kTileLanes.
  void (*subtract_vectors)(int count, const double* vectors, const double* weights, int length,
                           double scale, double* vector);
  /// Subtracts from each row of the sketch `vector` times that row's element `at`. It writes what
  /// is left of each column as a sum of squares, and returns their total.
  double (*eliminate)(const double* vector, int at, int length, double* sketch, double* squares);
  /// The first element with the largest magnitude.
  int (*find_peak)(const double* values, int length);

  /// Each copies the elements times i^turns. The panel's spare columns repeat the last one.
  void (*pack)(const PanelColumns& panel, int turns);
  void (*unpack)(const PanelColumns& panel, int turns);

  /// Sweeps over `count` rows of one panel. It leaves alone each column whose entry in `orders` is
  /// not above `order`.
  void (*sweep_panel)(Direction direction, const Rotation* rotations, int count,
                      const double* orders, double order, double* rows);
  /// The same over rows of two complex numbers.
  void (*sweep_pair)(Direction direction, const Rotation* rotations, int count, double* rows);
};

const DeltaKernels& delta_kernels();

}  // namespace spinlens
