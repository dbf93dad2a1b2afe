#pragma once

#include <cstddef>

#include <spinlens/core/view.hpp>

#include "core/plan/stencil.hpp"

namespace spinlens {

/// A row has this many cells beyond either end, which keeps its first cell aligned.
inline constexpr int kRowMargin = kMaxStencilWidth / 2;

/// Rows of oversampled real maps. Cell j of component c is at row[c stride + j].
struct RowWindow {
  /// Indexed from first_row.
  void* const* rows;
  int first_row;
  std::ptrdiff_t stride;
  /// The cells around a row, and around a meridian's whole circle.
  int columns;
  int meridian;
  /// Whether the cells are floats, which takes a stencil of width 8.
  bool holds_floats = false;
};

/// The most points that one call takes. Each array of angles must have room for this many.
inline constexpr int kStripPoints = 64;

/// The inner loops of interpolation at points, for one instruction set.
struct StencilKernels {
  /// values: (component, point). Without theta, interpolates along the window's only row.
  void (*interpolate)(const Stencil& stencil, const RowWindow& window, const double* theta,
                      const double* phi, View2<double> values);
  /// The transpose, which adds to the rows.
  void (*spread)(const Stencil& stencil, const RowWindow& window, const double* theta,
                 const double* phi, View2<const double> values);
};

const StencilKernels& stencil_kernels();

}  // namespace spinlens
