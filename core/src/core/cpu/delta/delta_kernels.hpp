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

/// Real columns that lie side by side in rows of DeltaKernels::panel_width numbers.
struct Panels {
  double* data;
  /// From one panel to the next.
  std::ptrdiff_t stride;
  int count;
};

inline Panels from_row(const Panels& panels, std::ptrdiff_t row, int width) {
  return {panels.data + row * width, panels.stride, panels.count};
}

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

/// One side of a block of low rank: a vector for each term, with zeros from `length` up to a
/// multiple of kTileLanes.
struct Factor {
  /// From one vector to the next. It is an odd count of cache lines, so they use the whole cache.
  static constexpr int kStride = kLongestSide + 8;

  const double* vectors;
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

/// The inner loops of the pass, for one instruction set.
struct DeltaKernels {
  /// The register tile of a product, which has `tile_rows` rows of `panel_width` numbers.
  int panel_width;
  int tile_rows;

  /// Advances the state by `steps` times two degrees, and writes a row of the matrix for each.
  /// alpha and factor: order_alpha and degree_factor, by degree.
  void (*recur)(const LaneTable& g, const double* alpha, const double* factor, int steps,
                TileState& state, double* rows, std::ptrdiff_t row_stride);

  /// Adds matrix times `in` to kTileLanes rows of `out`. `terms` has a range for each register
  /// tile. Forward, the matrix is (term, kTileLanes). Its adjoint is (kTileLanes, kProductTerms).
  void (*multiply)(Direction direction, const double* matrix, const TermRange* terms,
                   const Panels& in, const Panels& out);

  /// Adds `to` transposed times `from` times `in` to `out`.
  void (*multiply_factors)(int rank, const Factor& from, const Factor& to, const Panels& in,
                           const Panels& out);
  /// Sets `sketch` (probe, kTileLanes) to `probes` (row, probe) transposed times a tile (row,
  /// kTileLanes). The rows of the sketch lie Factor::kStride apart.
  void (*sketch_tile)(int rows, const double* probes, const double* tile, double* sketch);
  /// Subtracts `count` vectors, each times its weight, from `vector`, and scales what is left. Both
  /// the vectors and the weights lie Factor::kStride apart. Here and below, `length` is a multiple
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
