#pragma once

#include <algorithm>
#include <cmath>

#include <spinlens/core/alm.hpp>

#include "core/cpu/delta/degree_recursion.hpp"
#include "core/gpu/kernels/numbers.hpp"
#include "core/plan/shared_order.hpp"

// The pass of docs/transforms.md, as kernels.
namespace spinlens::gpu {

inline constexpr int kGroupOrders = 64;
/// The complex columns that share a matrix.
inline constexpr int kPanelColumns = kGroupOrders / 2;

/// One component's columns, by degree or by k. Each matrix product has a panel of its own: those of
/// a group are ordered by the parity of m + spin, and then by that of the degree or of k.
struct Panels {
  Number* data;
  int lmax, spin;

  [[nodiscard]] constexpr int groups() const { return lmax / kGroupOrders + 1; }
  [[nodiscard]] constexpr int orders() const { return groups() * kGroupOrders; }
  [[nodiscard]] constexpr int rows() const { return lmax / 2 + 1; }
  [[nodiscard]] constexpr Index panel_size() const { return Index{rows()} * kPanelColumns; }
  [[nodiscard]] constexpr Index size() const { return 4 * groups() * panel_size(); }

  /// n is a degree or a k, below 2 rows().
  SPINLENS_PORTABLE Number& operator()(int n, int m) const {
    const int panel = m / kGroupOrders * 4 + (m + spin) % 2 * 2 + n % 2;
    return data[panel * panel_size() + n / 2 * kPanelColumns + m % kGroupOrders / 2];
  }
  /// The order of a column, counted as they lie in memory.
  [[nodiscard]] SPINLENS_PORTABLE int order_of(Index column) const {
    const auto matrix = static_cast<int>(column / kPanelColumns);
    return matrix / 2 * kGroupOrders + static_cast<int>(column % kPanelColumns) * 2 +
           (matrix + spin) % 2;
  }
  [[nodiscard]] SPINLENS_PORTABLE int shared(int m) const {
    return shared_order(kGroupOrders, spin, m);
  }
};

/// Fills the panels with a_lm, times i^(-m0) and any filter. x is l, and y is m.
template <class Real>
struct LoadAlm {
  static constexpr bool kTransposes = true;
  const Pair<Real>* alm;
  int lmax;
  const double* filter;
  Panels to;

  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    const auto l = static_cast<int>(x), m = static_cast<int>(y);
    const bool is_held = l >= m && l >= to.spin && l <= lmax && l <= to.lmax;
    const double factor = !is_held ? 0 : filter != nullptr ? filter[l] : 1;
    Number value{};
    if (factor != 0) {
      const Pair<Real> given = alm[alm_index(lmax, l, m)];
      // Times zero, a NaN is still seen.
      value = factor * Number{given.real, (m == 0 ? 0.0 : 1.0) * given.imag};
    }
    to(l, m) = turned(value, -to.shared(m));
  }
};

/// The transpose.
template <class Real>
struct StoreAlm {
  static constexpr bool kTransposes = true;
  Panels from;
  Pair<Real>* alm;

  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    const auto l = static_cast<int>(x), m = static_cast<int>(y);
    if (l < m) return;
    const Number value = l < from.spin ? Number{} : turned(from(l, m), from.shared(m));
    alm[alm_index(from.lmax, l, m)] = {static_cast<Real>(value.real),
                                       static_cast<Real>(m == 0 ? 0 : value.imag)};
  }
};

/// The sum of |a_lm|^2 over the orders whose |m| is y modulo kParts. x is l.
template <class Real>
struct SumPower {
  static constexpr int kParts = 32;
  const Pair<Real>* alm;
  int lmax;
  /// (y, degree)
  double* sums;

  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    const auto l = static_cast<int>(x);
    double sum = 0;
    for (auto m = static_cast<int>(y); m <= l; m += kParts) {
      const Pair<Real> a = alm[alm_index(lmax, l, m)];
      const double real = double{a.real} * a.real;
      sum += m == 0 ? real : 2 * (real + double{a.imag} * a.imag);
    }
    sums[y * (lmax + 1) + x] = sum;
  }
};

/// The steps before and after the sweeps of a spin, as in SpinLowering. x is a column, and y is l.
struct MixPair {
  Panels first, second;
  bool is_before;

  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    const int l = static_cast<int>(y), m = first.order_of(x);
    const Number a = first(l, m), b = second(l, m);
    const double sign = l % 2 == 0 ? 1 : -1;
    const double scale = first.spin % 2 == 0 ? -0.5 : 0.5;
    first(l, m) = is_before ? a + turned(b) : scale * (a + sign * b);
    second(l, m) = is_before ? sign * (a - turned(b)) : scale * turned(sign * b - a);
  }
};

/// The tables of SquareRoots.
struct Roots {
  const double *root, *per_root, *pair_root, *per_pair_root;
};

/// Lowers the spin of the real column x to zero, or with kOfOrder its order to the group's. A
/// thread takes a run of degrees through several sweeps before it stores them.
template <bool kOfOrder>
struct Sweep {
  static constexpr int kStep = kOfOrder ? 2 : 1;
  static constexpr int kFused = kOfOrder ? 8 : 2;
  static constexpr int kRun = 8;

  /// Its threads are few and long, so several components go at once.
  static constexpr int kMostComponents = 8;

  Panels components[kMostComponents];
  Roots roots;
  bool is_forward;

  /// Sweeps are numbered by level. That of level j ends at the degree lowest + kStep j, or for an
  /// order at the next one too.
  SPINLENS_PORTABLE void rotate(int lowest, int level, int degree, bool is_wanted, double& value,
                                double& carry) const {
    const int end = lowest + kStep * level;
    const int l = std::max(degree, end);
    const double scale = kOfOrder ? roots.per_pair_root[l + end + 2]
                                  : roots.per_root[l + level + 1] * roots.per_root[l + end + 1];
    const double cos =
        roots.root[kOfOrder ? 2 * end + 2 : end + level + 1] * roots.root[2 * l + 1] * scale;
    const double sin =
        (kOfOrder ? roots.pair_root[l - end] : roots.root[l - end] * roots.root[l - level]) * scale;
    const bool turns = is_wanted && degree >= end;
    const double before = value;
    value = turns ? cos * carry - sin * before : before;
    carry = turns ? cos * before + sin * carry : carry;
  }

  /// y is kStep times the component, plus the parity of the degrees of an order's sweeps.
  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    const Panels panels = components[y / kStep];
    const int m = panels.order_of(x / 2), scalar = std::abs(m - panels.spin);
    const int lowest = kOfOrder ? panels.shared(m) : scalar;
    const int levels = kOfOrder ? (scalar - lowest) / 2 : std::min(m, panels.spin);
    const int first = lowest + static_cast<int>(y % kStep);
    if (m > panels.lmax || first > panels.lmax) return;
    const int count = (panels.lmax - first) / kStep + 1;
    const auto degree = [&](int i) {
      const int kept = std::min(i, count - 1);
      return first + kStep * (is_forward ? count - 1 - kept : kept);
    };
    const auto at = [&](int i) { return &panels(degree(i), m).real + x % 2; };
    const int padded = (levels + kFused - 1) / kFused * kFused;
    for (int done = 0; done < padded; done += kFused) {
      double carry[kFused] = {};
      for (int i = 0; i < count; i += kRun) {
        double run[kRun];
        SPINLENS_UNROLLED
        for (int r = 0; r < kRun; ++r) run[r] = *at(i + r);
        SPINLENS_UNROLLED
        for (int r = 0; r < kRun; ++r) {
          SPINLENS_UNROLLED
          for (int s = 0; s < kFused; ++s) {
            const int level = is_forward ? padded - 1 - done - s : done + s;
            rotate(lowest, std::min(level, levels - 1), degree(i + r), level < levels, run[r],
                   carry[s]);
          }
        }
        SPINLENS_UNROLLED
        for (int r = 0; r < kRun; ++r) {
          if (i + r < count) *at(i + r) = run[r];
        }
      }
    }
  }
};

/// The matrices of some neighbouring groups, as (panel, degree / 2, k / 2), from an even degree on.
/// x is k / 2, and y is the panel.
struct FillMatrices {
  DegreeRecursion::Terms terms;
  int lmax, spin, first_group, first_degree, rows, stride;
  double* matrices;

  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    constexpr int kRescale = 64;
    const auto panel = static_cast<int>(y), k = 2 * static_cast<int>(x) + panel % 2;
    const int m = shared_order(kGroupOrders, spin,
                               (first_group + panel / 4) * kGroupOrders + (panel / 2 + spin) % 2);
    const int start = std::max(k, m), side = std::min(k, m);
    int exponent = 0;
    double here = 0, next = 0;  // x_l and x_(l-1) at first, where l has the parity of k
    if (start <= lmax) {
      const auto a = terms.edge[start], b = terms.side[start + side], c = terms.side[start - side];
      const double first =
          ((start - m + k + k / 2) % 2 != 0 ? -1 : 1) * a.mantissa * b.mantissa * c.mantissa;
      exponent = a.exponent + b.exponent + c.exponent;
      const bool is_in_step = (start - k) % 2 == 0;
      here = is_in_step ? first : -alpha(start, k, m) * first;
      next = is_in_step ? 0 : first;
    }
    double scale = std::ldexp(1.0, exponent);
    double* column = matrices + y * rows * stride + x;
    for (int row = 0, l = first_degree + panel % 2; row < rows; ++row, l += 2) {
      double element = 0;
      if (l >= start && l <= lmax) {
        element = terms.g[l - k] * terms.g[l + k] * terms.degree_factor(l, m) * (here * scale);
        next = -alpha(l, k, m) * here - next;
        here = -alpha(l + 1, k, m) * next - here;
        if (std::abs(here) > 0x1p64) {
          here *= 0x1p-64;
          next *= 0x1p-64;
          exponent += kRescale;
          scale = std::ldexp(1.0, exponent);
        }
      }
      column[Index{row} * stride] = element;
    }
  }

  [[nodiscard]] SPINLENS_PORTABLE double alpha(int l, int k, int m) const {
    return k * (terms.g[l - k] * terms.g[l + k]) * terms.order_alpha(l, m);
  }
};

/// As take_gradient. A curl is turned by a right angle, and added. x is a column, and y is the
/// parity of the k that are read.
struct TakeGradient {
  Panels potential, south, east;
  bool is_curl;

  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    const int m = potential.order_of(x);
    Number quotient{};
    for (int k = 2 * potential.rows() - 2 + static_cast<int>(y); k >= 0; k -= 2) {
      const Number value = potential(k, m);
      const Number slope = static_cast<double>(k) * turned(value);
      (is_curl ? east : south)(k, m) = is_curl ? east(k, m) + slope : slope;
      quotient = quotient - 2.0 * m * value;
      if (k == 0) break;
      (is_curl ? south : east)(k - 1, m) = is_curl ? south(k - 1, m) - quotient : quotient;
    }
  }
};

}  // namespace spinlens::gpu
