#include <algorithm>
#include <cstdint>
#include <numbers>

#include "core/base/simd.hpp"
#include "core/cpu/nufft/stencil_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/cpu/nufft/stencil_kernels_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/base/transpose_simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, 8>;
constexpr Tag kTag;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kTag));

// The vectors that hold cells of this type. None is wider than the narrowest stencil.
template <class Real>
struct Cell {
  using Tag = hn::CappedTag<Real, 8>;
  using Vec = hn::Vec<Tag>;
  static constexpr Tag kTag{};
  static constexpr int kLanes = static_cast<int>(hn::MaxLanes(Tag()));

  static constexpr int whole_vectors(int count) { return (count + kLanes - 1) / kLanes * kLanes; }
  // GCC would otherwise repeat the load for each multiply-add that uses it.
  static HWY_INLINE Vec load_once(const Real* values) {
    Vec vector = hn::LoadU(kTag, values);
#if HWY_TARGET == HWY_AVX3
    asm("" : "+v"(vector.raw));
#endif
    return vector;
  }
};

HWY_INLINE void store_as(hn::Vec<Tag> values, double* out) { hn::Store(values, kTag, out); }
HWY_INLINE void store_as(hn::Vec<Tag> values, float* out) {
  const hn::Rebind<float, Tag> floats;
  hn::Store(hn::DemoteTo(floats, values), floats, out);
}

// Along one axis: the cell at or before each point, and the weights as (tap, point).
template <int kWidth, class Real>
HWY_NOINLINE void find_weights(const Stencil& stencil, const double* angle, int points, int length,
                               std::int32_t* cell, Real (*weight)[kStripPoints]) {
  // Each coefficient is loaded once for as many points as the registers hold.
  constexpr int kVectors = 4;
  const hn::CappedTag<Real, kStripPoints / kVectors> tag;
  constexpr int kWide = static_cast<int>(hn::MaxLanes(decltype(tag)()));
  const auto set = [&](double value) HWY_ATTR { return hn::Set(tag, static_cast<Real>(value)); };
  const auto scale = hn::Set(kTag, length / (2 * std::numbers::pi));
  const auto circle = hn::Set(kTag, length);
  const auto per_circle = hn::Set(kTag, 1.0 / length);
  const auto half = hn::Set(kTag, 0.5);
  const hn::Rebind<std::int32_t, Tag> integers;
  // A position needs a double, but its place within a cell does not.
  alignas(64) Real places[kStripPoints];
  for (int p = 0; p < (points + kVectors * kWide - 1) / (kVectors * kWide) * kVectors * kWide;
       p += kLanes) {
    const auto cells = hn::IfThenElseZero(hn::FirstN(kTag, std::max(points - p, 0)),
                                          hn::LoadU(kTag, angle + p) * scale);
    const auto whole = hn::Floor(cells);
    const auto turns = hn::Floor((whole + half) * per_circle);
    hn::Store(hn::DemoteTo(integers, whole - turns * circle), integers, cell + p);
    const auto offset = cells - whole - half;
    store_as(offset + offset, places + p);
  }

  for (int first = 0; first < points; first += kVectors * kWide) {
    hn::Vec<decltype(tag)> t[kVectors], square[kVectors], sum[2 * kVectors];
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) {
      t[v] = hn::Load(tag, places + first + v * kWide);
      square[v] = t[v] * t[v];
    }
    const double* end = stencil.polynomials().data() + stencil.polynomials().size();
#pragma GCC unroll 1
    for (int tap = 0; tap < kWidth / 2; ++tap) {
      const double* coefficients = stencil.polynomials().data() + 2 * tap;
#pragma GCC unroll 8
      for (int i = 0; i < 2 * kVectors; ++i) {
        sum[i] =
            hn::MulAdd(set(coefficients[i % 2]), square[i / 2], set(coefficients[kWidth + i % 2]));
      }
#pragma GCC unroll 1
      for (coefficients += 2 * kWidth; coefficients < end; coefficients += kWidth) {
#pragma GCC unroll 8
        for (int i = 0; i < 2 * kVectors; ++i)
          sum[i] = hn::MulAdd(sum[i], square[i / 2], set(coefficients[i % 2]));
      }
#pragma GCC unroll 4
      for (int v = 0; v < kVectors; ++v) {
        const int p = first + v * kWide;
        const auto odd = t[v] * sum[2 * v + 1];
        hn::Store(sum[2 * v] + odd, tag, &weight[tap][p]);
        hn::Store(sum[2 * v] - odd, tag, &weight[kWidth - 1 - tap][p]);
      }
    }
  }
}

struct Corners {
  int top, bottom, left, right;
};

// The stencils of a strip of points. Beyond its taps each has weights of zero, for kSpareRows rows
// and kSpareColumns columns on either side, so that neighbours can work on the same cells.
template <class Real, int kWidth, int kHeight, int kSpareRows, int kSpareColumns>
class StripStencils {
  using Vec = typename Cell<Real>::Vec;
  static constexpr auto kTag = Cell<Real>::kTag;
  static constexpr int kLanes = Cell<Real>::kLanes;

 public:
  StripStencils(const Stencil& stencil, const RowWindow& window, const double* theta,
                const double* phi, int points)
      : top_(kBefore + window.first_row) {
    if constexpr (kHeight > 1) {
      find_weights<kWidth>(stencil, theta, points, window.meridian, row_, down_ + kSpareRows);
    }
    alignas(64) Real by_tap[kWidth][kStripPoints];
    find_weights<kWidth>(stencil, phi, points, window.columns, column_, by_tap);
    std::fill_n(across_, kSpan, Real{});
    for (int p = 0; p < points; p += kLanes) {
      for (int i = 0; i < kSpareRows; ++i) {
        hn::Store(hn::Zero(kTag), kTag, down_[i] + p);
        hn::Store(hn::Zero(kTag), kTag, down_[kSpareRows + kHeight + i] + p);
      }
#pragma GCC unroll 16
      for (int tap = 0; tap < kSpan; tap += kLanes) {
        Vec square[kLanes];
#pragma GCC unroll 8
        for (int i = 0; i < kLanes; ++i) {
          square[i] = tap + i < kWidth ? hn::Load(kTag, by_tap[tap + i] + p) : hn::Zero(kTag);
        }
        if (tap < kWidth) transpose(square);
#pragma GCC unroll 8
        for (int i = 0; i < kLanes; ++i)
          hn::Store(square[i], kTag, across_ + (1 + p + i) * kSpan + tap);
      }
    }
  }

  // Where a point's taps begin, in the window's rows and in a row.
  [[nodiscard]] int row(int point) const { return kHeight == 1 ? 0 : row_[point] - top_; }
  [[nodiscard]] int column(int point) const { return column_[point] - kBefore; }

  template <class D = typename Cell<Real>::Tag>
  [[nodiscard]] HWY_INLINE hn::Vec<D> down(int point, std::ptrdiff_t tap, D tag = {}) const {
    return hn::Set(tag, kHeight == 1 ? Real{1} : down_[kSpareRows + tap][point]);
  }
  // The weights of the cells from this column on.
  template <class D = typename Cell<Real>::Tag>
  [[nodiscard]] HWY_INLINE hn::Vec<D> across(int point, int first_column, D tag = {}) const {
    return hn::LoadU(tag, across_ + (1 + point) * kSpan + (first_column - column(point)));
  }

  // The first cells of some neighbouring points lie within these.
  [[nodiscard]] HWY_INLINE Corners corners(int first, int points) const {
    Corners found{row(first), row(first), column(first), column(first)};
    for (int p = first + 1; p < first + points; ++p) {
      found = {std::min(found.top, row(p)), std::max(found.bottom, row(p)),
               std::min(found.left, column(p)), std::max(found.right, column(p))};
    }
    return found;
  }

 private:
  static constexpr int kBefore = kWidth / 2 - 1;
  static constexpr int kSpan = Cell<Real>::whole_vectors(kWidth + kSpareColumns);

  alignas(64) Real down_[kHeight + 2 * kSpareRows][kStripPoints];
  alignas(64) Real across_[(1 + kStripPoints) * kSpan];
  alignas(64) std::int32_t row_[kStripPoints], column_[kStripPoints];
  int top_;
};

// The cells that the next strip to the east will add to those of this one. They lie in more rows
// than the processor can follow, so they are asked for, a row at a time.
template <class Real, int kWidth, int kHeight>
class CellsAhead {
 public:
  template <class Stencils>
  CellsAhead(const Stencils& stencils, int points, const RowWindow& window)
      : stride_(window.stride), column_(stencils.column(points - 1) + kWidth + kLine - 1) {
    const Corners all = stencils.corners(0, points);
    next_ = window.rows + all.top;
    end_ = window.rows + all.bottom + kHeight;
  }

  HWY_INLINE void fetch_row(int first_component, int components) {
    if (kHeight == 1 || next_ == end_) return;
    const Real* cells = static_cast<const Real*>(*next_++) + first_component * stride_ + column_;
    for (int c = 0; c < components; ++c, cells += stride_) {
      __builtin_prefetch(cells);
      if (sizeof(Real) == 8) __builtin_prefetch(cells + kLine);
    }
  }

 private:
  static constexpr int kLine = 64 / sizeof(Real);
  void *const *next_, *const *end_;
  std::ptrdiff_t stride_, column_;
};

// Adds a vector's halves until one lane is left, which gives the same bits however its lanes are
// rotated. The order of SumOfLanes depends on the version of Highway, and need not do so.
template <class D>
HWY_INLINE hn::TFromD<D> sum_by_halves(D /*tag*/, hn::Vec<D> vector) {
#if HWY_TARGET != HWY_SCALAR
  if constexpr (hn::MaxLanes(D()) > 1) {
    const hn::Half<D> half;
    return sum_by_halves(half, hn::LowerHalf(half, vector) + hn::UpperHalf(half, vector));
  }
#endif
  return hn::GetLane(vector);
}

// Where the taps do not fill their vectors, the spare lanes let two neighbouring points share their
// loads, and often let those be aligned. That only rotates the lanes of the last sum, which leaves
// its bits as they are.
template <class Real, int kWidth, int kHeight>
class StripInterpolator {
  using Vec = typename Cell<Real>::Vec;
  static constexpr auto kTag = Cell<Real>::kTag;
  static constexpr int kLanes = Cell<Real>::kLanes;

 public:
  StripInterpolator(const Stencil& stencil, const RowWindow& window, const double* theta,
                    const double* phi, View2<double> values)
      : stencils_(stencil, window, theta, phi, static_cast<int>(values.columns())),
        window_(window),
        values_(values) {}

  HWY_INLINE void run() {
    int c = 0;
    for (; c + 3 <= values_.rows(); c += 3) sum_components<3>(c);
    if (c + 2 == values_.rows()) sum_components<2>(c);
    if (c + 1 == values_.rows()) sum_components<1>(c);
  }

 private:
  static constexpr int kSpan = Cell<Real>::whole_vectors(kWidth);
  static constexpr int kVectors = kSpan / kLanes;
  static constexpr int kSpare = kSpan - kWidth;

  template <int kComponents>
  HWY_NOINLINE void sum_components(int component) {
    const int points = static_cast<int>(values_.columns());
    CellsAhead<Real, kWidth, kHeight> ahead(stencils_, points, window_);
    for (int p = 0; p < points; ++p) {
      ahead.fetch_row(component, kComponents);
      if (kSpare > 0 && kHeight > 1 && p + 1 < points && shares_cells_with_next(p)) {
        sum_stencils<2, kComponents>(p++, component);
      } else {
        sum_stencils<1, kComponents>(p, component);
      }
    }
  }

  [[nodiscard]] bool shares_cells_with_next(int point) const {
    const int apart = stencils_.column(point + 1) - stencils_.column(point);
    return stencils_.row(point) == stencils_.row(point + 1) && apart >= 0 && apart <= kSpare;
  }

  template <int kPoints, int kComponents>
  HWY_INLINE void sum_stencils(int first, int component) {
    const void* const* rows = window_.rows + stencils_.row(first);
    const std::ptrdiff_t stride = window_.stride;
    int left = stencils_.column(first);
    if constexpr (kSpare > 0) {
      const int aligned = left & -kLanes;
      if (stencils_.column(first + kPoints - 1) - aligned <= kSpare) left = aligned;
      left = std::min(left, window_.columns + kRowMargin - kSpan);
    }
    Vec sum[kPoints][kComponents * kVectors];
    const auto add_row = [&](int row, bool is_first) HWY_ATTR {
      const Real* start = static_cast<const Real*>(rows[row]) + component * stride + left;
#pragma GCC unroll 12
      for (int i = 0; i < kComponents * kVectors; ++i) {
        const Vec cells =
            Cell<Real>::load_once(start + i / kVectors * stride + i % kVectors * kLanes);
#pragma GCC unroll 2
        for (int p = 0; p < kPoints; ++p) {
          const Vec weight = stencils_.down(first + p, row);
          sum[p][i] = is_first ? cells * weight : hn::MulAdd(cells, weight, sum[p][i]);
        }
      }
    };
    add_row(0, true);
#pragma GCC unroll 16
    for (int row = 1; row < kHeight; ++row) add_row(row, false);

#pragma GCC unroll 6
    for (int n = 0; n < kPoints * kComponents; ++n) {
      const int p = n / kComponents;
      const Vec* own = &sum[p][n % kComponents * kVectors];
      Vec total = own[0] * stencils_.across(first + p, left);
#pragma GCC unroll 4
      for (int v = 1; v < kVectors; ++v) {
        total = hn::MulAdd(own[v], stencils_.across(first + p, left + v * kLanes), total);
      }
      values_[component + n % kComponents][first + p] = sum_by_halves(kTag, total);
    }
  }

  StripStencils<Real, kWidth, kHeight, 0, kSpare> stencils_;
  RowWindow window_;
  View2<double> values_;
};

// Neighbouring points are spread together, so that a cell is loaded and stored once for all.
template <class Real, int kWidth, int kHeight>
class StripSpreader {
  // A group is wider than one stencil, so its floats fill a whole vector of AVX-512.
  using Tag = hn::CappedTag<Real, 64 / sizeof(Real)>;
  using Vec = hn::Vec<Tag>;
  static constexpr Tag kTag{};
  static constexpr int kLanes = static_cast<int>(hn::MaxLanes(Tag()));

 public:
  StripSpreader(const Stencil& stencil, const RowWindow& window, const double* theta,
                const double* phi, View2<const double> values)
      : stencils_(stencil, window, theta, phi, static_cast<int>(values.columns())),
        window_(window),
        values_(values) {}

  HWY_INLINE void run() {
    const int points = static_cast<int>(values_.columns());
    CellsAhead<Real, kWidth, kHeight> ahead(stencils_, points, window_);
    for (int p = 0; p < points;) {
      // A strip has about twice as many rows as groups.
      for (int i = 0; i < 2; ++i) ahead.fetch_row(0, static_cast<int>(values_.rows()));
      if (p + kGroupPoints <= points && add_group<kGroupPoints>(p)) {
        p += kGroupPoints;
      } else {
        add_group<1>(p++);
      }
    }
  }

 private:
  static constexpr int kGroupPoints = 4;
  // The most by which their first cells may differ.
  static constexpr int kGroupRows = 2;
  static constexpr int kGroupColumns = 12;

  struct Cells {
    int first_row, end_row, first_column, end_column;
  };

  // The vectors that cover some columns are aligned, unless that takes one more.
  [[nodiscard]] int first_column(int left, int end) const {
    const int aligned = ((left + kRowMargin) & -kLanes) - kRowMargin;
    const int span = (end - left + kLanes - 1) / kLanes * kLanes;
    return std::min(aligned + span >= end ? aligned : left, window_.columns + kRowMargin - span);
  }

  // Returns false, and adds nothing, if the points lie too far apart.
  template <int kPoints>
  HWY_INLINE bool add_group(int first) {
    const auto [top, bottom, left, right] = stencils_.corners(first, kPoints);
    if (bottom - top > kGroupRows || right - left > kGroupColumns) return false;

    const Cells cells{top, bottom + kHeight, first_column(left, right + kWidth), right + kWidth};
    int c = 0;
    for (; c + 3 <= values_.rows() && HWY_TARGET == HWY_AVX3; c += 3)
      add_components<kPoints, 3>(cells, first, c);
    for (; c + 2 <= values_.rows(); c += 2) add_components<kPoints, 2>(cells, first, c);
    if (c < values_.rows()) add_components<kPoints, 1>(cells, first, c);
    return true;
  }

  template <int kPoints, int kComponents>
  HWY_INLINE void add_components(const Cells& cells, int first, int component) {
    void* const* rows = window_.rows;
    const std::ptrdiff_t stride = window_.stride;
    std::ptrdiff_t own_row[kPoints];
    for (int p = 0; p < kPoints; ++p) own_row[p] = stencils_.row(first + p);
    for (int column = cells.first_column; column < cells.end_column; column += kLanes) {
      Vec along_row[kPoints * kComponents];
#pragma GCC unroll 12
      for (int n = 0; n < kPoints * kComponents; ++n) {
        const int p = first + n / kComponents;
        along_row[n] = stencils_.across(p, column, kTag) *
                       hn::Set(kTag, static_cast<Real>(values_[component + n % kComponents][p]));
      }
#pragma GCC unroll 1
      for (std::ptrdiff_t row = cells.first_row; row < cells.end_row; ++row) {
        Real* start = static_cast<Real*>(rows[row]) + component * stride + column;
        Vec sum[kComponents];
#pragma GCC unroll 3
        for (int c = 0; c < kComponents; ++c) sum[c] = hn::LoadU(kTag, start + c * stride);
#pragma GCC unroll 12
        for (int n = 0; n < kPoints * kComponents; ++n) {
          const int p = n / kComponents;
          sum[n % kComponents] =
              hn::MulAdd(along_row[n], stencils_.down(first + p, row - own_row[p], kTag),
                         sum[n % kComponents]);
        }
#pragma GCC unroll 3
        for (int c = 0; c < kComponents; ++c) hn::StoreU(sum[c], kTag, start + c * stride);
      }
    }
  }

  StripStencils<Real, kWidth, kHeight, kGroupRows, kGroupColumns + kLanes> stencils_;
  RowWindow window_;
  View2<const double> values_;
};

template <class Kernel, class Value>
void run_strip(const Stencil& stencil, const RowWindow& window, const double* theta,
               const double* phi, View2<Value> values) {
  Kernel(stencil, window, theta, phi, values).run();
}

template <template <class, int, int> class Kernel, class Value>
void run_by_width(const Stencil& stencil, const RowWindow& window, const double* theta,
                  const double* phi, View2<Value> values) {
  if (window.holds_floats)
    return run_strip<Kernel<float, 8, 8>>(stencil, window, theta, phi, values);
  constexpr decltype(&run_strip<Kernel<double, 8, 1>, Value>) kByWidth[][2] = {
      {run_strip<Kernel<double, 8, 1>>, run_strip<Kernel<double, 8, 8>>},
      {run_strip<Kernel<double, 12, 1>>, run_strip<Kernel<double, 12, 12>>},
      {run_strip<Kernel<double, 16, 1>>, run_strip<Kernel<double, 16, 16>>}};
  kByWidth[stencil.width() / 4 - 2][theta != nullptr](stencil, window, theta, phi, values);
}

const StencilKernels* stencil_kernel_table() {
  static constexpr StencilKernels kTable{run_by_width<StripInterpolator>,
                                         run_by_width<StripSpreader>};
  return &kTable;
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(stencil_kernel_table);

const StencilKernels& stencil_kernels() {
  select_instruction_set();
  return *HWY_DYNAMIC_DISPATCH(stencil_kernel_table)();
}

}  // namespace spinlens
#endif
