#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <spinlens/core/buffer.hpp>
#include <spinlens/core/parallel.hpp>

#include "core/cpu/delta/reference/delta_matrices.hpp"

// Each column m starts at the edge k = l and runs inward:
//
//     r_k Delta_km = 2 m Delta_(k+1)m - r_(k+1) Delta_(k+2)m,    r_k = sqrt((l - k)(l + k + 1))
//
// That is stable, since the values grow or oscillate. What fails in plain doubles is the edge,
// which falls to 2^-l and underflows. So each column carries an exponent of its own.

namespace spinlens {
namespace {

constexpr int kTrapaniColumns = 128;

struct ScaledValue {
  double mantissa;
  int exponent;
};

// Delta^l_lm = (-1)^(l - m) 2^-l sqrt(binomial(2 l, l + m))
std::vector<ScaledValue> matrix_edge(int l) {
  std::vector<ScaledValue> edge(l + 1);
  long double mantissa = 1;
  int exponent = -l;
  for (int m = l; m >= 0; --m) {
    edge[m] = {static_cast<double>(mantissa), exponent};
    int shift = 0;
    mantissa = std::frexp(-mantissa * std::sqrt((0.0L + l + m) / (l - m + 1)), &shift);
    exponent += shift;
  }
  return edge;
}

// Some neighbouring columns at two consecutive k. A value is its mantissa times its scale.
class TrapaniColumns {
 public:
  TrapaniColumns(int first, std::span<const ScaledValue> edge) : first_(first) {
    for (std::size_t i = 0; i < edge.size(); ++i) {
      twice_m_[i] = 2.0 * (first + static_cast<double>(i));
      current_[i] = edge[i].mantissa;
      set_exponent(i, edge[i].exponent);
    }
  }

  void fill(int l, std::span<const double> r, double* triangle) {
    // A step multiplies a mantissa by less than 2^9.
    constexpr int kStepsPerRescaling = 16;
    for (int k = l;; --k) {
      const int columns = std::min(kTrapaniColumns, k + 1 - first_);
      double* row = triangle + triangle_index(k, first_);
      for (int i = 0; i < columns; ++i) row[i] = current_[i] * scale_[i];
      if (k == first_) return;
      const double inverse = 1 / r[k - 1];
      const double back = r[k];
      for (int i = 0; i < columns; ++i) {
        const double inner = (twice_m_[i] * current_[i] - back * previous_[i]) * inverse;
        previous_[i] = current_[i];
        current_[i] = inner;
      }
      if (k % kStepsPerRescaling == 0) rescale(columns);
    }
  }

 private:
  // Values far too small to matter are written as zero, which spares their users denormals.
  void set_exponent(std::size_t i, int exponent) {
    constexpr int kNegligible = -400;
    exponent_[i] = exponent;
    scale_[i] = exponent < kNegligible ? 0 : std::ldexp(1.0, exponent);
  }

  void rescale(int columns) {
    constexpr double kLarge = 0x1p64;
    for (int i = 0; i < columns; ++i) {
      if (std::abs(current_[i]) < kLarge) continue;
      int shift = 0;
      current_[i] = std::frexp(current_[i], &shift);
      previous_[i] = std::ldexp(previous_[i], -shift);
      set_exponent(i, exponent_[i] + shift);
    }
  }

  int first_;
  std::array<double, kTrapaniColumns> twice_m_{}, current_{}, previous_{}, scale_{};
  std::array<int, kTrapaniColumns> exponent_{};
};

class TrapaniMatrices final : public DeltaMatrices {
 public:
  explicit TrapaniMatrices(int lmax) : triangle_(triangle_size(lmax)) {}

  const double* next(const Execution& execution) override {
    trapani_triangle(degree_++, triangle_.data(), execution);
    return triangle_.data();
  }

 private:
  Buffer<double> triangle_;
  int degree_ = 0;
};

}  // namespace

void trapani_triangle(int l, double* triangle, const Execution& execution) {
  const std::vector<ScaledValue> edge = matrix_edge(l);
  std::vector<double> r(l + 1);
  for (int k = 0; k <= l; ++k) r[k] = std::sqrt((l - k) * (l + k + 1.0));
  parallel_for(l / kTrapaniColumns + 1, execution, [&](std::int64_t task, int) {
    const int first = static_cast<int>(task) * kTrapaniColumns;
    const auto part = std::span(edge).subspan(first, std::min(kTrapaniColumns, l + 1 - first));
    TrapaniColumns(first, part).fill(l, r, triangle);
  });
}

std::unique_ptr<DeltaMatrices> trapani_matrices(int lmax) {
  return std::make_unique<TrapaniMatrices>(lmax);
}

}  // namespace spinlens
