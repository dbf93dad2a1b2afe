#include "core/cpu/delta/matrix_strip.hpp"

#include <algorithm>
#include <cmath>

namespace spinlens {
namespace {

void scale_state(double factor, TileState& state) {
  for (double& value : state.current) value *= factor;
  for (double& value : state.previous) value *= factor;
}

}  // namespace

OrderTerms::OrderTerms(const DegreeRecursion& tables, int band_limit, double negligible_decay)
    : recursion(tables),
      lmax(band_limit),
      decay(negligible_decay),
      alpha(lmax + DegreeRecursion::kSlack + 1),
      factor(alpha.size()) {}

void OrderTerms::select(int m) {
  order = m;
  const DegreeRecursion::Terms terms = recursion.terms();
  if (m > 0) alpha[m - 1] = factor[m - 1] = 0;
  for (int l = m; l < std::ssize(alpha); ++l) {
    alpha[l] = terms.order_alpha(l, m);
    factor[l] = terms.degree_factor(l, m);
  }
}

MatrixStrip::MatrixStrip(const OrderTerms& terms)
    : terms_(terms), kernels_(delta_kernels()), piece_(kTileLanes * kProductTerms) {}

void MatrixStrip::multiply(Direction direction, int end, PanelProducts& products) {
  if (direction == Direction::forward) {
    synthesize(end, products);
  } else {
    analyze(end, products);
  }
}

void MatrixStrip::write(int begin, int end, double* tiles) {
  for (int tile = 0; tile < kTiles; ++tile) {
    fill(tile, begin, end, tiles + tile * (end - begin) * kTileLanes, kTileLanes);
  }
}

// The k of a register tile begin together.
void MatrixStrip::start(int k0, int end, int row_of_k) {
  parity_ = k0 % 2;
  row_of_k_ = row_of_k;
  for (int i = 0, row = 0; i < kRowsOfK; i += kernels_.tile_rows) {
    if (row < end) {
      const int degree =
          DegreeRecursion::first_significant_degree(k0 + 2 * i, terms_.order, terms_.decay);
      row = std::clamp((degree + 1 - parity_) / 2, row, end);
    }
    std::fill_n(&first_row_[i], kernels_.tile_rows, row);
    if (i % kTileLanes == 0 && row < end) {
      TileState& state = states_[i / kTileLanes];
      climb(row, terms_.recursion.start(k0 + 2 * i, terms_.order, state), state);
    }
  }
}

// Runs the recursion up to the row, and leaves the true values. On the way they may grow by far
// more than the range of doubles, but by less than 2^600 between two rescalings.
void MatrixStrip::climb(int row, int exponent, TileState& state) {
  constexpr int kStepsAtOnce = 24;
  while (state.degree / 2 < row) {
    const int steps = std::min(row - state.degree / 2, kStepsAtOnce);
    kernels_.recur(terms_.recursion.g(), terms_.alpha.data(), terms_.factor.data(), steps, state,
                   piece_.data(), 0);
    // The second lane, because at k = 0 the first may be zero.
    const int growth = std::ilogb(std::abs(state.current[1]) + std::abs(state.previous[1]));
    scale_state(power_of_two(-growth), state);
    exponent += growth;
  }
  scale_state(power_of_two(exponent), state);
}

void MatrixStrip::fill(int tile, int begin, int end, double* rows, std::ptrdiff_t stride) {
  for (; begin < std::min(first_row_[tile * kTileLanes], end); ++begin, rows += stride) {
    std::fill_n(rows, kTileLanes, 0.0);
  }
  kernels_.recur(terms_.recursion.g(), terms_.alpha.data(), terms_.factor.data(), end - begin,
                 states_[tile], rows, stride);
}

void MatrixStrip::synthesize(int last, PanelProducts& products) {
  std::array<TermRange, kTileLanes> terms;
  for (int begin = first_row_[0]; begin < last; begin += kProductTerms) {
    const int end = std::min(begin + kProductTerms, last);
    for (int tile = 0; tile < kTiles && first_row_[tile * kTileLanes] < end; ++tile) {
      fill(tile, begin, end, piece_.data(), kTileLanes);
      for (int i = 0; i * kernels_.tile_rows < kTileLanes; ++i) {
        const int first = first_row_[tile * kTileLanes + i * kernels_.tile_rows];
        terms[i] = {std::max(first - begin, 0), end - begin};
      }
      products.multiply(Direction::forward, parity_, begin, row_of_k_ + tile * kTileLanes,
                        piece_.data(), terms.data());
    }
  }
}

void MatrixStrip::analyze(int last, PanelProducts& products) {
  const int height = kernels_.tile_rows;
  std::array<TermRange, kTileLanes> terms;
  int significant = 0;  // How many k have begun
  for (int begin = first_row_[0]; begin < last; begin += kTileLanes) {
    const int earlier = significant;
    int end = begin;
    terms.fill({});
    for (int i = 0; i * height < kTileLanes && end < last; ++i) {
      end += height;
      while (significant < kRowsOfK && first_row_[significant] < std::min(end, last)) {
        significant += height;
      }
      terms[i].end = significant;
    }
    for (int tile = 0; tile * kTileLanes < significant; ++tile) {
      fill(tile, begin, std::min(end, last), &piece_[tile * kTileLanes], kProductTerms);
    }
    if (end > last) {
      std::fill_n(&piece_[(last - begin) * kProductTerms], (end - last) * kProductTerms, 0.0);
    }
    if (terms_.decay < DegreeRecursion::kRoundingDecay) cut_tail(begin, earlier, significant);
    products.multiply(Direction::adjoint, parity_, begin, row_of_k_, piece_.data(), terms.data());
  }
}

// Where the tail is above rounding, the adjoint must leave out just what the synthesis does.
void MatrixStrip::cut_tail(int begin, int first_k, int end_k) {
  for (int k = first_k; k < end_k; k += kernels_.tile_rows) {
    for (int row = begin; row < first_row_[k]; ++row) {
      std::fill_n(&piece_[(row - begin) * kProductTerms + k], kernels_.tile_rows, 0.0);
    }
  }
}

}  // namespace spinlens
