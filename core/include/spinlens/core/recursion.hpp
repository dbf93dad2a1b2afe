#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include <spinlens/core/execution.hpp>

namespace spinlens {

/// How the Wigner matrices Delta^l = d^l(pi / 2) are computed. All methods agree to rounding error.
enum class Recursion {
  degree,   ///< The three-term recursion in l, in SIMD registers. By far the fastest
  risbo,    ///< Risbo (1996): builds each matrix from the previous one, in half steps of l
  trapani,  ///< Trapani and Navaza (2006): builds each matrix inwards from its edge
  table,    ///< Reads the matrices from a DeltaTable
};

/// Returns "degree", "risbo", "trapani" or "table".
std::string_view recursion_name(Recursion recursion);
/// The inverse of recursion_name. Throws std::invalid_argument for any other name.
Recursion recursion_named(std::string_view name);

/// Stores every matrix Delta^l up to a band limit, in about lmax^3 / 6 numbers. Transforms with
/// that band limit or a lower one can read it. It is immutable, so threads may share one, and
/// copies share their memory.
class DeltaTable {
 public:
  /// An empty table.
  DeltaTable() = default;
  /// Throws std::invalid_argument if the table needs more memory than the process may use.
  explicit DeltaTable(int lmax, const Execution& execution = {});

  /// The memory that a table with this band limit takes.
  static std::int64_t bytes(int lmax);

  /// The band limit, or -1 if the table is empty.
  [[nodiscard]] int lmax() const { return lmax_; }
  /// Returns Delta^l_km for m = 0, ..., k, where 0 <= k <= l <= lmax. The other elements follow
  /// from the symmetries of Delta.
  [[nodiscard]] std::span<const double> row(int l, int k) const;

  /// Whether the two share their memory.
  bool operator==(const DeltaTable&) const = default;

 private:
  std::shared_ptr<const double> values_;
  int lmax_ = -1;
};

}  // namespace spinlens
