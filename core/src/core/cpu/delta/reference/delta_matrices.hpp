#pragma once

#include <cstdint>
#include <memory>

#include <spinlens/core/recursion.hpp>

namespace spinlens {

/// A matrix is held as the triangle 0 <= m <= k <= l, row by row: an eighth of the whole.
constexpr std::int64_t triangle_index(int k, int m) { return k * (k + 1LL) / 2 + m; }
constexpr std::int64_t triangle_size(int l) { return triangle_index(l + 1, 0); }

/// Yields Delta^0, Delta^1, ... up to its band limit.
class DeltaMatrices {
 public:
  virtual ~DeltaMatrices() = default;

  /// The next degree's triangle, which stays valid until the next call.
  virtual const double* next(const Execution& execution) = 0;
};

std::unique_ptr<DeltaMatrices> risbo_matrices(int lmax);
std::unique_ptr<DeltaMatrices> trapani_matrices(int lmax);
std::unique_ptr<DeltaMatrices> tabulated_matrices(DeltaTable table);

/// Fills one degree's triangle by Trapani and Navaza's recursion, which needs no other degree.
void trapani_triangle(int l, double* triangle, const Execution& execution);

}  // namespace spinlens
