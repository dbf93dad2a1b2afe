#pragma once

#include <cmath>

#include "core/gpu/kernels/numbers.hpp"
#include "core/grids/ray_origin.hpp"

// Kernels whose x is a pixel.
namespace spinlens::gpu {

/// Numbers in the shape (row, pixel).
struct Rows {
  double* data;
  Index stride;

  SPINLENS_PORTABLE double& operator()(Index row, Index pixel) const {
    return data[row * stride + pixel];
  }
};

struct RingPlace {
  /// Its first pixel, among those of the kernel.
  Index first;
  double theta, sin_theta, cos_theta, phi0, spacing;
};

struct RingList {
  const RingPlace* rings;
  int count;

  [[nodiscard]] SPINLENS_PORTABLE int ring_of(Index pixel) const {
    int low = 0;
    for (int high = count; high - low > 1;) {
      const int middle = (low + high) / 2;
      (rings[middle].first <= pixel ? low : high) = middle;
    }
    return low;
  }
};

/// Writes theta and phi of each pixel, or with steps those of its ray's origin and the two parts of
/// g. Without rings, the origins hold the pixels' angles at first.
struct Trace {
  RingList list;
  Rows steps, origins;

  SPINLENS_PORTABLE void operator()(Index x, Index /*y*/) const {
    SkyDirection from{};
    if (list.count > 0) {
      const RingPlace ring = list.rings[list.ring_of(x)];
      from = {ring.sin_theta, ring.cos_theta,
              ring.phi0 + ring.spacing * static_cast<double>(x - ring.first)};
      if (steps.data == nullptr) {
        origins(0, x) = ring.theta;
        origins(1, x) = from.phi;
        return;
      }
    } else {
      from = {std::sin(origins(0, x)), std::cos(origins(0, x)), origins(1, x)};
    }
    const RayOrigin origin = deflect(from, steps(0, x), steps(1, x));
    origins(0, x) = origin.theta;
    origins(1, x) = origin.phi;
    origins(2, x) = origin.g_real;
    origins(3, x) = origin.g_imag;
  }
};

/// Multiplies a pair of maps by g^spin, or for a negative spin by the conjugate.
struct Transport {
  Rows origins, pair;
  int spin;

  SPINLENS_PORTABLE void operator()(Index x, Index /*y*/) const {
    const double g_real = origins(2, x), g_imag = spin < 0 ? -origins(3, x) : origins(3, x);
    Number value{pair(0, x), pair(1, x)};
    for (int i = 0; i < std::abs(spin); ++i) value = g_real * value + g_imag * turned(value);
    pair(0, x) = value.real;
    pair(1, x) = value.imag;
  }
};

/// y is a map.
struct WeighRings {
  RingList list;
  const double* weights;
  Rows maps;

  SPINLENS_PORTABLE void operator()(Index x, Index y) const {
    maps(y, x) *= weights[list.ring_of(x)];
  }
};

/// Between a row of values and a caller's map. Without `places` the pixels follow one another, and
/// a negative place is one that a mask leaves out.
template <class Real>
struct CopyMap {
  double* values;
  Real* map;
  const Index* places;
  bool stores;

  SPINLENS_PORTABLE void operator()(Index x, Index /*y*/) const {
    const Index place = places != nullptr ? places[x] : x;
    if (!stores) {
      values[x] = place < 0 ? 0 : map[place];
    } else if (place >= 0) {
      map[place] = static_cast<Real>(values[x]);
    }
  }
};

/// A Stencil, and the shape of a table. The row r of a table lies at the cell r + 1 - width / 2.
struct Window {
  int width, length, stride, terms;
  double cells_per_radian;
  double polynomials[160];

  [[nodiscard]] constexpr int rows() const { return length / 2 + width; }
  [[nodiscard]] constexpr Index size() const { return Index{rows()} * stride; }

  struct Place {
    /// The first cell under the stencil, and the fractions of a cell in theta and in phi.
    Index first;
    double down, along;
  };
  /// It lies in the table whatever the angles are.
  [[nodiscard]] SPINLENS_PORTABLE Place place(double theta, double phi) const {
    const double down = std::fmin(std::fmax(theta * cells_per_radian, 0.0), 0.5 * length);
    const double along = phi * cells_per_radian;
    const double row = std::floor(down), column = std::floor(along);
    const double left = column + 1 - 0.5 * width;
    const double first = left - length * std::floor(left / length);
    return {static_cast<Index>(row * stride + std::fmin(std::fmax(first, 0.0), length - 1.0)),
            down - row, along - column};
  }

  template <int kWidth, class Real>
  SPINLENS_PORTABLE void taps(double fraction, Real (&weights)[kWidth]) const {
    const double t = 2 * fraction - 1;
    double parts[kWidth] = {};
    for (int term = 0; term < terms; ++term) {
      SPINLENS_UNROLLED
      for (int i = 0; i < kWidth; ++i)
        parts[i] = parts[i] * (t * t) + polynomials[term * kWidth + i];
    }
    SPINLENS_UNROLLED
    for (int i = 0; i < kWidth / 2; ++i) {
      weights[i] = static_cast<Real>(parts[2 * i] + t * parts[2 * i + 1]);
      weights[kWidth - 1 - i] = static_cast<Real>(parts[2 * i] - t * parts[2 * i + 1]);
    }
  }
};

template <int kWidth, class Cell>
struct Interpolate {
  Window window;
  const Cell* tables;
  int components;
  Rows origins, values;

  SPINLENS_PORTABLE void operator()(Index x, Index /*y*/) const {
    const Window::Place place = window.place(origins(0, x), origins(1, x));
    Cell down[kWidth], along[kWidth];
    window.taps(place.down, down);
    window.taps(place.along, along);
    for (int c = 0; c < components; ++c) {
      const Cell* row = tables + c * window.size() + place.first;
      Cell sum = 0;
      SPINLENS_UNROLLED
      for (int i = 0; i < kWidth; ++i, row += window.stride) {
        Cell part = 0;
        SPINLENS_UNROLLED
        for (int j = 0; j < kWidth; ++j) part += along[j] * row[j];
        sum += down[i] * part;
      }
      values(c, x) = sum;
    }
  }
};

/// Counts the stencils that begin at each cell.
struct CountStencils {
  Window window;
  Index* table;
  Rows origins;

  SPINLENS_PORTABLE void operator()(Index x, Index /*y*/) const {
    add_atomically(table + window.place(origins(0, x), origins(1, x)).first, 1);
  }
};

/// The transpose of Interpolate, in whole multiples of 2^exponent. If `finer` is not 0, it spreads
/// what that rounding leaves, times `finer`.
template <int kWidth>
struct Spread {
  Window window;
  Index* table;
  Rows origins;
  const double* values;
  int exponent;
  double finer;

  SPINLENS_PORTABLE void operator()(Index x, Index /*y*/) const {
    const double value = std::ldexp(values[x], -exponent);
    if (value == 0) return;
    const Window::Place place = window.place(origins(0, x), origins(1, x));
    double down[kWidth], along[kWidth];
    window.taps(place.down, down);
    window.taps(place.along, along);
    Index* row = table + place.first;
    SPINLENS_UNROLLED
    for (int i = 0; i < kWidth; ++i, row += window.stride) {
      SPINLENS_UNROLLED
      for (int j = 0; j < kWidth; ++j) {
        const double term = value * down[i] * along[j];
        const double whole = std::rint(term);
        // Fused with the product, the difference alone might be far above 1 for a large term.
        const double rest = term == whole ? 0 : term - whole;
        add_atomically(row + j, std::llrint(finer == 0 ? whole : rest * finer));
      }
    }
  }
};

}  // namespace spinlens::gpu
