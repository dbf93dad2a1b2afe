#pragma once

#include <span>
#include <vector>

#include <spinlens/core/alm.hpp>

#include "core/cpu/delta/delta_kernels.hpp"

// Two exact changes of basis, which docs/transforms.md derives. Each writes a function of theta in
// the scalar harmonics of a lower order, by sweeps of plane rotations over the degrees.
namespace spinlens {

/// sqrt(n) and its inverse, from which every rotation is a few products.
struct SquareRoots {
  explicit SquareRoots(int lmax);

  std::vector<double> root, per_root;
  /// The same for sqrt(n (n - 1)).
  std::vector<double> pair_root, per_pair_root;
};

/// Turns one order m of a spin pair into two scalars of order |m - spin|. A worker owns one.
class SpinLowering {
 public:
  SpinLowering(const SquareRoots& roots, int lmax);

  /// Forward, the gradient and curl from degree max(m, spin) on become the coefficients of the
  /// pair's two real maps, from degree |m - spin| on. Both arrays are indexed by degree.
  void apply(Direction direction, int spin, int m, Complex* first, Complex* second);

 private:
  void sweep(Direction direction, int lowest_degree, int offset);

  const SquareRoots& roots_;
  const DeltaKernels& kernels_;
  int lmax_;
  Buffer<Rotation> rotations_;
  Buffer<Complex> rows_;  // (degree, spin +s or -s)
};

/// Lowers scalars of several orders, all of one parity, to a common order. A worker owns one.
class OrderLowering {
 public:
  OrderLowering(const SquareRoots& roots, int lmax);

  /// Prepares for orders from `lowest` to `highest`.
  void select(int lowest, int highest);

  /// Works on one panel whose row j is the degree 2 j + parity. `orders` has each column's own.
  void apply(Direction direction, int parity, std::span<const double> orders, double* panel) const;

 private:
  /// Of the sweep that ends at order m, by row.
  [[nodiscard]] std::size_t offset(int m, int parity) const {
    return static_cast<std::size_t>(m - lowest_ + parity) * (lmax_ / 2 + 1);
  }

  const SquareRoots& roots_;
  const DeltaKernels& kernels_;
  int lmax_;
  int lowest_ = 0;
  Buffer<Rotation> rotations_;
};

}  // namespace spinlens
