#include "core/delta/shared_matrix.hpp"

#include <algorithm>
#include <cmath>

namespace spinlens {
namespace {

Panels from_row(const Panels& panels, std::ptrdiff_t row, int width) {
  return {panels.data + row * width, panels.stride, panels.count};
}

void scale_state(double factor, TileState& state) {
  for (double& value : state.current) value *= factor;
  for (double& value : state.previous) value *= factor;
}

}  // namespace

SharedMatrix::SharedMatrix(const DegreeRecursion& recursion, int lmax)
    : recursion_(recursion),
      kernels_(delta_kernels()),
      lmax_(lmax),
      alpha_(lmax + DegreeRecursion::kSlack + 1),
      factor_(alpha_.size()),
      piece_(kTileLanes * kProductTerms) {}

void SharedMatrix::select(int order) {
  order_ = order;
  if (order > 0) alpha_[order - 1] = factor_[order - 1] = 0;
  for (int l = order; l < std::ssize(alpha_); ++l) {
    alpha_[l] = recursion_.order_alpha(l, order);
    factor_[l] = recursion_.degree_factor(l, order);
  }
}

bool SharedMatrix::ends_before(int k) const {
  return DegreeRecursion::first_significant_degree(k, order_) > lmax_;
}

void SharedMatrix::multiply(Direction direction, int k0, const Panels& by_degree,
                            const Panels& by_k) {
  start(k0);
  if (direction == Direction::forward) {
    synthesize(by_degree, by_k);
  } else {
    analyze(by_degree, by_k);
  }
}

// The k of a register tile begin together.
void SharedMatrix::start(int k0) {
  const int parity = k0 % 2;
  end_row_ = (lmax_ + 2 - parity) / 2;
  for (int i = 0, row = 0; i < kRowsOfK; i += kernels_.tile_rows) {
    if (row < end_row_) {
      const int degree = DegreeRecursion::first_significant_degree(k0 + 2 * i, order_);
      row = std::clamp((degree + 1 - parity) / 2, row, end_row_);
    }
    std::fill_n(&first_row_[i], kernels_.tile_rows, row);
    if (i % kTileLanes == 0 && row < end_row_) {
      TileState& state = states_[i / kTileLanes];
      climb(row, recursion_.start(k0 + 2 * i, order_, state), state);
    }
  }
}

// Runs the recursion up to the row, and leaves the true values. On the way they may grow by far
// more than the range of doubles, but by less than 2^600 between two rescalings.
void SharedMatrix::climb(int row, int exponent, TileState& state) {
  constexpr int kStepsAtOnce = 24;
  while (state.degree / 2 < row) {
    const int steps = std::min(row - state.degree / 2, kStepsAtOnce);
    kernels_.recur(recursion_.g(), alpha_.data(), factor_.data(), steps, state, piece_.data(), 0);
    // The second lane, because at k = 0 the first may be zero.
    const int growth = std::ilogb(std::abs(state.current[1]) + std::abs(state.previous[1]));
    scale_state(power_of_two(-growth), state);
    exponent += growth;
  }
  scale_state(power_of_two(exponent), state);
}

void SharedMatrix::fill(int tile, int begin, int end, double* rows, std::ptrdiff_t stride) {
  for (; begin < std::min(first_row_[tile * kTileLanes], end); ++begin, rows += stride) {
    std::fill_n(rows, kTileLanes, 0.0);
  }
  kernels_.recur(recursion_.g(), alpha_.data(), factor_.data(), end - begin, states_[tile], rows,
                 stride);
}

void SharedMatrix::synthesize(const Panels& by_degree, const Panels& by_k) {
  const int width = kernels_.panel_width;
  std::array<TermRange, kTileLanes> terms;
  for (int begin = first_row_[0]; begin < end_row_; begin += kProductTerms) {
    const int end = std::min(begin + kProductTerms, end_row_);
    for (int tile = 0; tile < kTiles && first_row_[tile * kTileLanes] < end; ++tile) {
      fill(tile, begin, end, piece_.data(), kTileLanes);
      for (int i = 0; i * kernels_.tile_rows < kTileLanes; ++i) {
        const int first = first_row_[tile * kTileLanes + i * kernels_.tile_rows];
        terms[i] = {std::max(first - begin, 0), end - begin};
      }
      kernels_.multiply(Direction::forward, piece_.data(), terms.data(),
                        from_row(by_degree, begin, width),
                        from_row(by_k, tile * kTileLanes, width));
    }
  }
}

void SharedMatrix::analyze(const Panels& by_degree, const Panels& by_k) {
  const int height = kernels_.tile_rows;
  std::array<TermRange, kTileLanes> terms;
  int significant = 0;  // How many k have begun
  for (int begin = first_row_[0]; begin < end_row_; begin += kTileLanes) {
    int end = begin;
    terms.fill({});
    for (int i = 0; i * height < kTileLanes && end < end_row_; ++i) {
      end += height;
      while (significant < kRowsOfK && first_row_[significant] < std::min(end, end_row_)) {
        significant += height;
      }
      terms[i].end = significant;
    }
    for (int tile = 0; tile * kTileLanes < significant; ++tile) {
      fill(tile, begin, end, &piece_[tile * kTileLanes], kProductTerms);
    }
    kernels_.multiply(Direction::adjoint, piece_.data(), terms.data(), by_k,
                      from_row(by_degree, begin, kernels_.panel_width));
  }
}

}  // namespace spinlens
