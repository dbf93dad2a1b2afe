#include <algorithm>
#include <cmath>
#include <vector>

#include <spinlens/core/buffer.hpp>
#include <spinlens/core/parallel.hpp>

#include "core/cpu/delta/reference/delta_matrices.hpp"

namespace spinlens {
namespace {

// The matrix of degree n / 2, with rows and columns counted from its corner: k = n / 2 - i and
// m = n / 2 - j. It holds i <= j <= n / 2, rounded down, which for an even n is a Delta's triangle.
struct HalfStepMatrix {
  int n;
  double* triangle;

  [[nodiscard]] double& held(int i, int j) const {
    return triangle[triangle_index(n / 2 - i, n / 2 - j)];
  }

  // Any element that the next step needs, by the symmetries.
  [[nodiscard]] double at(int i, int j) const {
    if (i < 0 || j < 0) return 0;
    double sign = 1;
    const auto transpose_if_below = [&] {
      if (i <= j) return;
      if ((i - j) % 2 != 0) sign = -sign;
      std::swap(i, j);
    };
    transpose_if_below();
    while (j > n / 2) {
      if ((n - i) % 2 != 0) sign = -sign;
      j = n - j;
      transpose_if_below();
    }
    return sign * held(i, j);
  }
};

// Couples a spin 1/2 to the last matrix, twice for each degree.
class RisboMatrices final : public DeltaMatrices {
 public:
  explicit RisboMatrices(int lmax)
      : roots_(2 * lmax + 1), whole_(triangle_size(lmax)), half_(triangle_size(lmax)) {
    for (std::size_t i = 0; i < roots_.size(); ++i) roots_[i] = std::sqrt(static_cast<double>(i));
  }

  const double* next(const Execution& execution) override {
    const int n = 2 * degree_++;
    if (n == 0) {
      whole_[0] = 1;
    } else {
      // Each step owes a factor 1 / sqrt(2). One pays for both, since its rounding would add up.
      step({n - 2, whole_.data()}, {n - 1, half_.data()}, 1.0, execution);
      step({n - 1, half_.data()}, {n, whole_.data()}, 0.5, execution);
    }
    return whole_.data();
  }

 private:
  void step(const HalfStepMatrix& old, const HalfStepMatrix& next, double scale,
            const Execution& execution) const {
    constexpr int kRowsPerTask = 32;
    const int rows = next.n / 2 + 1;
    parallel_for((rows + kRowsPerTask - 1) / kRowsPerTask, execution, [&](std::int64_t task, int) {
      const int first = static_cast<int>(task) * kRowsPerTask;
      for (int i = first; i < std::min(rows, first + kRowsPerTask); ++i) {
        step_row(old, next, i, scale / next.n);
      }
    });
  }

  void step_row(const HalfStepMatrix& old, const HalfStepMatrix& next, int i, double scale) const {
    const int n = next.n;
    const double* root = roots_.data();
    const double same_row = scale * root[n - i];
    const double row_above = scale * root[i];
    const auto couple = [=](int j, double here, double above, double left, double above_left) {
      return root[n - j] * (same_row * here + row_above * above) +
             root[j] * (row_above * above_left - same_row * left);
    };
    const auto at_edge = [&](int j) {
      next.held(i, j) =
          couple(j, old.at(i, j), old.at(i - 1, j), old.at(i, j - 1), old.at(i - 1, j - 1));
    };

    at_edge(i);
    int j = i + 1;
    if (i > 0 && j <= old.n / 2) {
      // A row is stored with j falling.
      const double* row = &old.held(i, i);
      const double* above = &old.held(i - 1, i);
      double* out = &next.held(i, i);
      for (; j <= old.n / 2; ++j) {
        const int at = i - j;
        out[at] = couple(j, row[at], above[at], row[at + 1], above[at + 1]);
      }
    }
    for (; j <= n / 2; ++j) at_edge(j);
  }

  std::vector<double> roots_;
  Buffer<double> whole_;
  Buffer<double> half_;
  int degree_ = 0;
};

}  // namespace

std::unique_ptr<DeltaMatrices> risbo_matrices(int lmax) {
  return std::make_unique<RisboMatrices>(lmax);
}

}  // namespace spinlens
