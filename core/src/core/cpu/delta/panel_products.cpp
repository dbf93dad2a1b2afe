#include "core/cpu/delta/panel_products.hpp"

#include <algorithm>

#include "core/cpu/delta/low_rank_block.hpp"

namespace spinlens {
namespace {

// Smaller values become zero as floats. The fields lie within the range that Magnitudes allows.
constexpr double kLeastValue = 1e-30;

template <class Real, class Side>
void clear_rows(Side& side, int panel, int first_row) {
  for (int parity = 0; parity < 2; ++parity) {
    std::fill_n(side.rows(panel, parity, first_row), (side.height - first_row) * side.width,
                Real{});
  }
}

}  // namespace

template <class Real>
void PanelProducts::Side<Real>::resize(int count) {
  panels = count;
  const std::ptrdiff_t size = std::ptrdiff_t{2} * count * height * width;
  if (std::ssize(numbers) < size) numbers.reset(size);
}

PanelProducts::PanelProducts(int lmax, int rows_of_k, int first_single_degree)
    : kernels_(delta_kernels()),
      first_single_row_((first_single_degree + 1) / 2),
      by_degree_{lmax / 2 + 1 + kSpareRows, kernels_.panel_width},
      by_k_{rows_of_k, kernels_.panel_width},
      single_by_degree_{by_degree_.height, 2 * kernels_.panel_width},
      single_by_k_{rows_of_k, 2 * kernels_.panel_width},
      single_matrix_(has_single() ? 2 * LowRankBlock::kSize : 0) {}

void PanelProducts::resize(int panels) {
  by_degree_.resize(panels);
  by_k_.resize(panels);
  single_by_degree_.resize(has_single() ? (panels + 1) / 2 : 0);
  single_by_k_.resize(single_by_degree_.panels);
}

void PanelProducts::clear_degrees(int panel, int first_row) {
  clear_rows<double>(by_degree_, panel, first_row);
}

void PanelProducts::clear_k(int panel) { clear_rows<double>(by_k_, panel, 0); }

// An odd last panel is taken twice, so that no number is left undefined.
void PanelProducts::narrow(Side<double>& from, Side<float>& to, int first_row) {
  for (int half = 0; half < 2 * to.panels; ++half) {
    for (int parity = 0; parity < 2; ++parity) {
      kernels_.narrow(from.rows(std::min(half, from.panels - 1), parity, first_row),
                      from.height - first_row, from.width, kLeastValue,
                      to.rows(half / 2, parity, first_row) + half % 2 * from.width, to.width);
    }
  }
}

void PanelProducts::widen(Side<float>& from, Side<double>& to, int first_row) {
  for (int half = 0; has_single() && half < to.panels; ++half) {
    for (int parity = 0; parity < 2; ++parity) {
      kernels_.add_widened(from.rows(half / 2, parity, first_row) + half % 2 * to.width,
                           to.height - first_row, to.rows(half, parity, first_row));
    }
  }
}

void PanelProducts::begin_degrees(Direction direction, int first_row) {
  const int first_single = std::max(first_row, first_single_row_);
  if (direction == Direction::forward) return narrow(by_degree_, single_by_degree_, first_single);
  for (int panel = 0; panel < by_degree_.panels; ++panel) clear_degrees(panel, first_row);
  for (int panel = 0; panel < single_by_degree_.panels; ++panel)
    clear_rows<float>(single_by_degree_, panel, first_single);
}

void PanelProducts::end_degrees(Direction direction, int first_row) {
  if (direction == Direction::adjoint)
    widen(single_by_degree_, by_degree_, std::max(first_row, first_single_row_));
}

void PanelProducts::begin_k(Direction direction) {
  if (direction == Direction::adjoint) return narrow(by_k_, single_by_k_, 0);
  for (int panel = 0; panel < by_k_.panels; ++panel) clear_k(panel);
  for (int panel = 0; panel < single_by_k_.panels; ++panel)
    clear_rows<float>(single_by_k_, panel, 0);
}

void PanelProducts::end_k(Direction direction) {
  if (direction == Direction::forward) widen(single_by_k_, by_k_, 0);
}

void PanelProducts::multiply(Direction direction, int parity, int row, int row_of_k,
                             const double* piece, const TermRange* terms) {
  if (!is_single(row)) {
    return kernels_.in_double.multiply(direction, piece, terms, by_degree_.from(parity, row),
                                       by_k_.from(parity, row_of_k));
  }
  kernels_.narrow(piece, 1, kTileLanes * kProductTerms, kLeastFloatElement, single_matrix_.data(),
                  0);
  kernels_.in_single.multiply(direction, single_matrix_.data(), terms,
                              single_by_degree_.from(parity, row),
                              single_by_k_.from(parity, row_of_k));
}

void PanelProducts::multiply(Direction direction, int parity, int row,
                             const BlockFactors& factors) {
  const auto& [rank, degrees, ks, kept] = factors;
  if (!is_single(row)) {
    return kernels_.in_double.multiply_factors(direction, rank, degrees, ks,
                                               by_degree_.from(parity, row), by_k_.from(parity, 0));
  }
  if (kept == nullptr) factors.narrow(single_matrix_.data());
  const float* floats = kept != nullptr ? kept : single_matrix_.data();
  kernels_.in_single.multiply_factors(
      direction, rank, {floats, degrees.length}, {floats + rank * kFactorStride, ks.length},
      single_by_degree_.from(parity, row), single_by_k_.from(parity, 0));
}

}  // namespace spinlens
