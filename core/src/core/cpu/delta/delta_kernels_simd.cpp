#include <algorithm>
#include <utility>

#include "core/base/complex.hpp"
#include "core/base/simd.hpp"
#include "core/cpu/delta/delta_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/cpu/delta/delta_kernels_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace spinlens::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
using Vec = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kTag));

// The sums of a register tile take three quarters of the registers: 12 of 16, or 24 of 32.
constexpr int kPanelVectors = 2;
constexpr int kPanelWidth = kPanelVectors * kLanes;
constexpr int kTileRows = kLanes == 8 || HWY_ARCH_ARM_A64 ? 12 : 6;

void recur(const LaneTable& g, const double* alpha, const double* factor, int steps,
           TileState& state, double* rows, std::ptrdiff_t row_stride) {
  constexpr int kChains = std::min(kTileLanes / kLanes, 6);
  const int l = state.degree;
  for (int first = 0; first < kTileLanes; first += kChains * kLanes) {
    Vec current[kChains];
    Vec previous[kChains];
#pragma GCC unroll 6
    for (int v = 0; v < kChains; ++v) {
      current[v] = hn::Load(kTag, &state.current[first + v * kLanes]);
      previous[v] = hn::Load(kTag, &state.previous[first + v * kLanes]);
    }
    const double* below[] = {g.falling(l - state.k0), g.falling(l + 1 - state.k0)};
    const double* above[] = {g.rising(l + state.k0), g.rising(l + 1 + state.k0)};
    for (std::ptrdiff_t step = 0; step < steps; ++step) {
      const auto both_g = [&](int odd, int lane) HWY_ATTR {
        return hn::LoadU(kTag, below[odd] - step + lane) *
               hn::LoadU(kTag, above[odd] + step + lane);
      };
      const Vec even_alpha = hn::Set(kTag, alpha[l + 2 * step]);
      const Vec scale = hn::Set(kTag, factor[l + 2 * step]);
#pragma GCC unroll 6
      for (int v = 0; v < kChains; ++v) {
        const int lane = first + v * kLanes;
        const Vec term = both_g(0, lane) * current[v];
        const Vec weight = even_alpha * hn::Load(kTag, &state.k_squared[lane]);
        previous[v] = hn::NegMulSub(weight, term, previous[v]);
        hn::Store(term * scale, kTag, rows + step * row_stride + lane);
      }
      const Vec odd_alpha = hn::Set(kTag, alpha[l + 2 * step + 1]);
#pragma GCC unroll 6
      for (int v = 0; v < kChains; ++v) {
        const Vec weight = odd_alpha * both_g(1, first + v * kLanes);
        current[v] = hn::NegMulSub(weight, previous[v], current[v]);
      }
    }
#pragma GCC unroll 6
    for (int v = 0; v < kChains; ++v) {
      hn::Store(current[v], kTag, &state.current[first + v * kLanes]);
      hn::Store(previous[v], kTag, &state.previous[first + v * kLanes]);
    }
  }
  state.degree += 2 * steps;
}

void recur_on_rings(const LegendreStep* by_degree, int steps, LegendreState& state, double* even,
                    double* odd, std::ptrdiff_t row_stride) {
  constexpr int kChains = 3;
  for (int first = 0; first < kTileLanes; first += kChains * kLanes) {
    Vec value[kChains];
    Vec difference[kChains];
    for (int v = 0; v < kChains; ++v) {
      value[v] = hn::Load(kTag, &state.value[first + v * kLanes]);
      difference[v] = hn::Load(kTag, &state.difference[first + v * kLanes]);
    }
    for (std::ptrdiff_t l = 0; l < 2 * steps; ++l) {
      const auto [ratio, memory, slope] = by_degree[l];
      double* row = (l % 2 == 0 ? even : odd) + l / 2 * row_stride;
#pragma GCC unroll 3
      for (int v = 0; v < kChains; ++v) {
        const int lane = first + v * kLanes;
        hn::Store(value[v] * hn::Load(kTag, &state.scale[lane]), kTag, row + lane);
        const Vec pull = hn::Set(kTag, slope) * hn::Load(kTag, &state.versine[lane]);
        difference[v] = hn::NegMulAdd(pull, value[v], hn::Set(kTag, memory) * difference[v]);
        value[v] = hn::MulAdd(hn::Set(kTag, ratio), value[v], difference[v]);
      }
    }
    for (int v = 0; v < kChains; ++v) {
      hn::Store(value[v], kTag, &state.value[first + v * kLanes]);
      hn::Store(difference[v], kTag, &state.difference[first + v * kLanes]);
    }
  }
}

// A row of a panel has the same bytes in either precision, and so has the register tile.
template <class Real>
struct Products {
  using Tag = hn::CappedTag<Real, 64 / sizeof(Real)>;
  using Vec = hn::Vec<Tag>;
  static constexpr Tag kTag{};
  static constexpr int kLanes = static_cast<int>(hn::MaxLanes(Tag()));
  static constexpr int kWidth = kPanelWidth * sizeof(double) / sizeof(Real);
  static constexpr int kVectors = kWidth / kLanes;

  // The sums start from zero, so that the products need not wait for `out` to reach the cache.
  template <int kRowStride, int kTermStride, int kRows = kTileRows, bool kAdds = true>
  static HWY_INLINE void multiply_tile(const Real* matrix, TermRange terms, const Real* in,
                                       std::ptrdiff_t next_panel, Real* out) {
    constexpr int kSums = kRows * kVectors;
    constexpr int kCacheLine = 64 / sizeof(Real);
    Vec sums[kSums];
#pragma GCC unroll 24
    for (int i = 0; i < kSums; ++i) {
      sums[i] = hn::Zero(kTag);
      if (kAdds && i * kLanes % kCacheLine == 0) __builtin_prefetch(out + i * kLanes, 1);
    }
    matrix += terms.begin * kTermStride;
    const Real* end = in + terms.end * kWidth;
#pragma GCC unroll 1
    for (in += terms.begin * kWidth; in < end; in += kWidth, matrix += kTermStride) {
      Vec columns[kVectors];
#pragma GCC unroll 2
      for (int v = 0; v < kVectors; ++v) {
        columns[v] = hn::Load(kTag, in + v * kLanes);
        if (v * kLanes % kCacheLine == 0) __builtin_prefetch(in + next_panel + v * kLanes);
      }
#pragma GCC unroll 24
      for (int i = 0; i < kSums; ++i) {
        const Vec element = hn::Set(kTag, matrix[i / kVectors * kRowStride]);
        sums[i] = hn::MulAdd(element, columns[i % kVectors], sums[i]);
      }
    }
#pragma GCC unroll 24
    for (int i = 0; i < kSums; ++i) {
      hn::Store(kAdds ? hn::Load(kTag, out + i * kLanes) + sums[i] : sums[i], kTag,
                out + i * kLanes);
    }
  }

  template <int kRowStride, int kTermStride>
  static HWY_NOINLINE void multiply_panels(const Real* matrix, const TermRange* terms,
                                           const Panels<Real>& in, const Panels<Real>& out) {
    for (int panel = 0; panel < in.count; ++panel) {
      const std::ptrdiff_t next_panel = panel + 1 < in.count ? in.stride : -panel * in.stride;
#pragma GCC unroll 1
      for (int row = 0; row < kTileLanes; row += kTileRows) {
        const TermRange range = terms[row / kTileRows];
        if (range.begin >= range.end) continue;
        multiply_tile<kRowStride, kTermStride>(matrix + row * kRowStride, range,
                                               in.data + panel * in.stride, next_panel,
                                               out.data + panel * out.stride + row * kWidth);
      }
    }
  }

  static void multiply(Direction direction, const Real* matrix, const TermRange* terms,
                       const Panels<Real>& by_degree, const Panels<Real>& by_k) {
    if (direction == Direction::forward) {
      multiply_panels<1, kTileLanes>(matrix, terms, by_degree, by_k);
    } else {
      multiply_panels<kProductTerms, 1>(matrix, terms, by_k, by_degree);
    }
  }

  // Sets `count` rows of `out` to the sums of `in` with as many vectors.
  template <int kRows = kTileRows>
  static HWY_INLINE void project(int count, const Real* vectors, int length, const Real* in,
                                 std::ptrdiff_t next_panel, Real* out) {
    if constexpr (kRows > 1) {
      if (count < kRows) return project<kRows - 1>(count, vectors, length, in, next_panel, out);
    }
    multiply_tile<kFactorStride, 1, kRows, false>(vectors, {0, length}, in, next_panel, out);
  }

  static void multiply_factors(Direction direction, int rank, Factor<Real> degrees, Factor<Real> ks,
                               const Panels<Real>& by_degree, const Panels<Real>& by_k) {
    const bool forward = direction == Direction::forward;
    const auto [from, to] = forward ? std::pair(degrees, ks) : std::pair(ks, degrees);
    const auto [in, out] = forward ? std::pair(by_degree, by_k) : std::pair(by_k, by_degree);
    HWY_ALIGN Real by_term[kLongestSide * kWidth];
    const int tiles = (rank + kTileRows - 1) / kTileRows;
    for (int panel = 0; panel < in.count; ++panel) {
      const std::ptrdiff_t next_panel = panel + 1 < in.count ? in.stride : 0;
      // The tiles are of even heights, since a low one could not hide the latency of its sums.
      for (int tile = 0, term = 0; tile < tiles; ++tile) {
        const int count = (rank + tile) / tiles;
        project(count, from.vectors + term * kFactorStride, from.length,
                in.data + panel * in.stride, next_panel, by_term + term * kWidth);
        term += count;
      }
#pragma GCC unroll 1
      for (int row = 0; row < to.length; row += kTileRows) {
        multiply_tile<1, kFactorStride>(to.vectors + row, {0, rank}, by_term, 0,
                                        out.data + panel * out.stride + row * kWidth);
      }
    }
  }

  static constexpr ProductKernels<Real> kKernels{multiply, multiply_factors};
};

void narrow(const double* from, int rows, int width, double least, float* to, int stride) {
  const hn::Rebind<float, Tag> floats;
  for (; rows > 0; --rows, from += width, to += stride) {
    for (int i = 0; i < width; i += kLanes) {
      const Vec value = hn::Load(kTag, from + i);
      const Vec kept = hn::IfThenZeroElse(hn::Abs(value) < hn::Set(kTag, least), value);
      hn::StoreU(hn::DemoteTo(floats, kept), floats, to + i);
    }
  }
}

void add_widened(const float* from, int rows, double* to) {
  const hn::Rebind<float, Tag> floats;
  for (; rows > 0; --rows, from += 2 * kPanelWidth, to += kPanelWidth) {
    for (int i = 0; i < kPanelWidth; i += kLanes) {
      hn::Store(hn::Load(kTag, to + i) + hn::PromoteTo(kTag, hn::LoadU(floats, from + i)), kTag,
                to + i);
    }
  }
}

void sketch_tile(int rows, const double* probes, const double* tile, double* sketch) {
  constexpr int kVectors = 3;
  constexpr int kSums = kProbes * kVectors;
  for (int first = 0; first < kTileLanes; first += kVectors * kLanes) {
    Vec sums[kSums];
#pragma GCC unroll 12
    for (Vec& sum : sums) sum = hn::Zero(kTag);
    for (std::ptrdiff_t row = 0; row < rows; ++row) {
      const double* values = tile + row * kTileLanes + first;
#pragma GCC unroll 12
      for (int s = 0; s < kSums; ++s) {
        sums[s] = hn::MulAdd(hn::Set(kTag, probes[row * kProbes + s / kVectors]),
                             hn::Load(kTag, values + s % kVectors * kLanes), sums[s]);
      }
    }
#pragma GCC unroll 12
    for (int s = 0; s < kSums; ++s) {
      hn::Store(sums[s], kTag,
                sketch + s / kVectors * kFactorStride + first + s % kVectors * kLanes);
    }
  }
}

// Takes as many elements at once as the registers hold, so that each vector is read in long runs.
template <int kSums = 12>
void subtract_vectors(int count, const double* vectors, const double* weights, int length,
                      double scale, double* vector) {
  constexpr int kRun = kSums * kLanes;
  for (; length >= kRun; length -= kRun, vectors += kRun, vector += kRun) {
    Vec sums[kSums];
#pragma GCC unroll 12
    for (int s = 0; s < kSums; ++s) sums[s] = hn::Load(kTag, vector + s * kLanes);
    for (std::ptrdiff_t i = 0; i < count * kFactorStride; i += kFactorStride) {
      const Vec weight = hn::Set(kTag, weights[i]);
#pragma GCC unroll 12
      for (int s = 0; s < kSums; ++s) {
        sums[s] = hn::NegMulAdd(weight, hn::Load(kTag, vectors + i + s * kLanes), sums[s]);
      }
    }
#pragma GCC unroll 12
    for (int s = 0; s < kSums; ++s) {
      hn::Store(sums[s] * hn::Set(kTag, scale), kTag, vector + s * kLanes);
    }
  }
  if constexpr (kRun > kTileLanes) {
    subtract_vectors<kSums - kTileLanes / kLanes>(count, vectors, weights, length, scale, vector);
  }
}

double eliminate(const double* vector, int at, int length, double* sketch, double* squares) {
  Vec weights[kProbes];
  for (int p = 0; p < kProbes; ++p) weights[p] = hn::Set(kTag, sketch[p * kFactorStride + at]);
  Vec total = hn::Zero(kTag);
  for (int i = 0; i < length; i += kLanes) {
    const Vec values = hn::Load(kTag, vector + i);
    Vec sum = hn::Zero(kTag);
#pragma GCC unroll 4
    for (int p = 0; p < kProbes; ++p) {
      double* row = sketch + p * kFactorStride;
      const Vec left = hn::NegMulAdd(weights[p], values, hn::Load(kTag, row + i));
      hn::Store(left, kTag, row + i);
      sum = hn::MulAdd(left, left, sum);
    }
    hn::Store(sum, kTag, squares + i);
    total += sum;
  }
  return hn::GetLane(hn::SumOfLanes(kTag, total));
}

int find_peak(const double* values, int length) {
  const auto magnitude = [&](int i) HWY_ATTR { return hn::Abs(hn::Load(kTag, values + i)); };
  Vec largest = hn::Zero(kTag);
  for (int i = 0; i < length; i += 3 * kLanes) {
    const Vec of_two = hn::Max(magnitude(i), magnitude(i + kLanes));
    largest = hn::Max(largest, hn::Max(of_two, magnitude(i + 2 * kLanes)));
  }
  largest = hn::MaxOfLanes(kTag, largest);
  for (int i = 0; i < length; i += kLanes) {
    const auto is_largest = magnitude(i) == largest;
    if (!hn::AllFalse(kTag, is_largest)) {
      return i + static_cast<int>(hn::FindFirstTrue(kTag, is_largest));
    }
  }
  return 0;
}

// Loads the complex numbers piece(first), piece(first + 1), ... into one vector.
template <class D, class Piece>
HWY_INLINE hn::Vec<D> join(D tag, const Piece& piece, int first = 0) {
  constexpr int kPieces = static_cast<int>(hn::MaxLanes(D())) / 2;
  if constexpr (kPieces == 1) {
    return hn::LoadU(tag, reinterpret_cast<const double*>(piece(first)));
  } else {
    const hn::Half<D> half;
    return Combine(tag, join(half, piece, first + kPieces / 2), join(half, piece, first));
  }
}

// Sets out[j] to i^turns times *piece(j), for each j below kCount. It stores whole vectors, since
// these copies are bound by their stores.
template <int kCount, class Piece>
HWY_INLINE void copy_turned(int turns, const Piece& piece, Complex* out) {
  const double sign = (turns & 2) != 0 ? -1 : 1;
  const bool swaps = (turns & 1) != 0;
  if constexpr (kLanes == 1 || kCount == 1) {
    for (int j = 0; j < kCount; ++j) {
      put(out[j], sign * (swaps ? times_i(packed(*piece(j))) : packed(*piece(j))));
    }
  } else {
    const hn::CappedTag<double, std::min(2 * kCount, kLanes)> tag;
    const auto signs = hn::OddEven(hn::Set(tag, sign), hn::Set(tag, swaps ? -sign : sign));
#pragma GCC unroll 4
    for (int j = 0; j < kCount; j += kLanes / 2) {
      const auto values = join(tag, piece, j);
      hn::StoreU(signs * (swaps ? Shuffle01(values) : values), tag,
                 reinterpret_cast<double*>(out + j));
    }
  }
}

constexpr int kPanelColumns = kPanelWidth / 2;
static_assert(kPanelColumns <= PanelColumns::kMost);

HWY_INLINE Complex* row_of(const PanelColumns& panel, std::size_t n) {
  return reinterpret_cast<Complex*>(panel.rows[n % 2] + n / 2 * kPanelWidth);
}

void pack(const PanelColumns& given, int turns) {
  PanelColumns panel = given;
  for (int c = 1; c < kPanelColumns; ++c)
    panel.columns[c] = given.columns[std::min(c, given.count - 1)];
  for (std::ptrdiff_t n = 0; n < panel.length; ++n) {
    copy_turned<kPanelColumns>(
        turns, [&](int c) HWY_ATTR { return panel.columns[c] + n; }, row_of(panel, n));
  }
}

void unpack(const PanelColumns& given, int turns) {
  constexpr int kAtOnce = 4;
  const PanelColumns panel = given;
  std::ptrdiff_t n = 0;
  for (; n + kAtOnce <= panel.length; n += kAtOnce) {
    const std::array rows{row_of(panel, n), row_of(panel, n + 1), row_of(panel, n + 2),
                          row_of(panel, n + 3)};
    for (int c = 0; c < panel.count; ++c) {
      copy_turned<kAtOnce>(
          turns, [&](int j) HWY_ATTR { return rows[j] + c; }, panel.columns[c] + n);
    }
  }
  for (; n < panel.length; ++n) {
    for (int c = 0; c < panel.count; ++c) {
      copy_turned<1>(
          turns, [&](int) HWY_ATTR { return row_of(panel, n) + c; }, panel.columns[c] + n);
    }
  }
}

// keep(vector of the row, what the rotation made of it, what it was) gives what to store.
template <int kWidth, class Keep>
HWY_INLINE void sweep(Direction direction, const Rotation* rotations, int count, double* rows,
                      const Keep& keep) {
  const hn::CappedTag<double, std::min(kWidth, kLanes)> tag;
  constexpr int kVectors = std::max(kWidth / kLanes, 1);
  hn::Vec<decltype(tag)> carry[kVectors];
#pragma GCC unroll 4
  for (auto& vector : carry) vector = hn::Zero(tag);
  const std::ptrdiff_t step = direction == Direction::forward ? -1 : 1;
  for (std::ptrdiff_t i = step < 0 ? count - 1 : 0; count > 0; --count, i += step) {
    const auto cos = hn::Set(tag, rotations[i].cos);
    const auto sin = hn::Set(tag, rotations[i].sin);
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) {
      double* at = rows + i * kWidth + v * kLanes;
      const auto value = hn::Load(tag, at);
      hn::Store(keep(v, hn::NegMulAdd(sin, value, cos * carry[v]), value), tag, at);
      carry[v] = hn::MulAdd(sin, carry[v], cos * value);
    }
  }
}

void sweep_panel(Direction direction, const Rotation* rotations, int count, const double* orders,
                 double order, double* rows) {
  if (*std::min_element(orders, orders + kPanelWidth) > order) {
    sweep<kPanelWidth>(direction, rotations, count, rows,
                       [](int, Vec rotated, Vec) HWY_ATTR { return rotated; });
    return;
  }
  hn::Mask<Tag> above[kPanelVectors];
  for (int v = 0; v < kPanelVectors; ++v) {
    above[v] = hn::LoadU(kTag, orders + v * kLanes) > hn::Set(kTag, order);
  }
  sweep<kPanelWidth>(direction, rotations, count, rows,
                     [&](int v, Vec rotated, Vec value)
                         HWY_ATTR { return hn::IfThenElse(above[v], rotated, value); });
}

void sweep_pair(Direction direction, const Rotation* rotations, int count, double* rows) {
  sweep<4>(direction, rotations, count, rows,
           [](int, auto rotated, auto) HWY_ATTR { return rotated; });
}

const DeltaKernels* delta_kernel_table() {
  static constexpr DeltaKernels kTable{kPanelWidth,
                                       kTileRows,
                                       recur,
                                       recur_on_rings,
                                       Products<double>::kKernels,
                                       Products<float>::kKernels,
                                       narrow,
                                       add_widened,
                                       sketch_tile,
                                       subtract_vectors<>,
                                       eliminate,
                                       find_peak,
                                       pack,
                                       unpack,
                                       sweep_panel,
                                       sweep_pair};
  return &kTable;
}

}  // namespace
}  // namespace spinlens::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spinlens {

HWY_EXPORT(delta_kernel_table);

const DeltaKernels& delta_kernels() {
  select_instruction_set();
  return *HWY_DYNAMIC_DISPATCH(delta_kernel_table)();
}

}  // namespace spinlens
#endif
