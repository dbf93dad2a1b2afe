#pragma once

#include "core/gpu/kernels/pass_kernels.hpp"

// The steps around the FFTs that turn G into oversampled rows, and their transposes. The orders 2 p
// and 2 p + 1 share the circle p of an FFT in theta, because one is even in k and the other odd.
namespace spinlens::gpu {

struct Circles {
  Number* data;
  int length;
  /// The stencil's, by frequency.
  const double* correction;

  /// n lies in [-length, length).
  SPINLENS_PORTABLE Number& operator()(Index circle, Index n) const {
    return data[circle * length + (n < 0 ? n + length : n)];
  }
};

/// Between G and the circles' spectra. Forward, x is a place on the circle y. For the adjoint, x is
/// k and y is m.
struct JoinColumns {
  static constexpr bool kTransposes = true;
  Panels g;
  Circles circles;
  double sign;
  bool is_forward;

  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    if (is_forward) {
      const bool is_negative = 2 * x > circles.length;
      const auto k = static_cast<int>(is_negative ? circles.length - x : x);
      const int even = 2 * static_cast<int>(y) + g.spin % 2;
      const double odd_sign = k == 0 ? 0 : is_negative ? -1 : 1;
      circles(y, x) = k > g.lmax
                          ? Number{}
                          : sign * circles.correction[k] * (g(k, even) + odd_sign * g(k, even ^ 1));
      return;
    }
    const auto k = static_cast<int>(x), m = static_cast<int>(y);
    const double parity = (m + g.spin) % 2 == 0 ? 1 : -1;
    g(k, m) = sign * circles.correction[k] * (k == 0 ? 0.25 : 0.5) *
              (circles(m / 2, k) + parity * circles(m / 2, -k));
  }
};

/// The spectra in phi of some rows of a table.
struct RowSpectra {
  Number* data;
  /// The table's row with which they begin, and that row's place on the circles.
  int first_row, first_cell;
  /// For each row of the table, and 0 past its end.
  const int* orders;
};

/// x is m, and y is a row.
struct SplitRows {
  static constexpr bool kTransposes = true;
  Circles circles;
  RowSpectra rows;
  int spin;

  SPINLENS_PORTABLE void operator()(Index m, Index y) const {
    Number value{};
    if (m < rows.orders[rows.first_row + y]) {
      const Index cell = rows.first_cell + y;
      const double parity = (m + spin) % 2 == 0 ? 1 : -1;
      value = 0.5 * circles.correction[m] * (circles(m / 2, cell) + parity * circles(m / 2, -cell));
    }
    rows.data[y * (circles.length / 2 + 1) + m] = {value.real, m == 0 ? 0 : value.imag};
  }
};

/// Adds rows to the circles, at their own places or at their mirror images. x is a row, and y is a
/// circle.
struct AddRows {
  static constexpr bool kTransposes = true;
  Circles circles;
  RowSpectra rows;
  int spin;
  bool is_mirrored;

  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    const int orders = rows.orders[rows.first_row + x];
    if (2 * y >= orders) return;
    const auto order = [&](Index m) {
      return m < orders ? circles.correction[m] * rows.data[x * (circles.length / 2 + 1) + m]
                        : Number{};
    };
    const Index even = 2 * y + spin % 2;
    const double sign = is_mirrored ? -1 : 1;
    Number& sum = circles(y, is_mirrored ? -(rows.first_cell + x) : rows.first_cell + x);
    sum = sum + (order(even) + sign * order(even ^ 1));
  }
};

/// Copies rows into a table, whose rows repeat their first cells at their end. x is a cell.
template <class Cell>
struct StoreRows {
  const double* rows;
  Cell* table;
  int length, stride;

  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    table[y * stride + x] = static_cast<Cell>(rows[y * length + (x < length ? x : x - length)]);
  }
};

/// The transpose, from a table of multiples of 2^exponent.
struct LoadRows {
  const Index* table;
  double* rows;
  int length, stride, exponent;

  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    const Index* row = table + y * stride;
    const Index sum = row[x] + (x + length < stride ? row[x + length] : 0);
    rows[y * length + x] = std::ldexp(static_cast<double>(sum), exponent);
  }
};

}  // namespace spinlens::gpu
