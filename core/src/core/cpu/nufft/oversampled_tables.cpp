#include "core/cpu/nufft/oversampled_tables.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/cpu/fft/even_odd.hpp"
#include "core/cpu/nufft/column_kernels.hpp"
#include "core/cpu/nufft/interpolator.hpp"
#include "core/cpu/nufft/meridian_cells.hpp"

namespace spinlens {

TableUse use_at_pixels(const RingSchedule& schedule) {
  return {.colatitudes = schedule.colatitudes(),
          .sampling = schedule.rings().empty() ? Sampling::anywhere : Sampling::on_rings};
}

OversampledTables::OversampledTables(int lmax, std::span<const int> spins, double epsilon,
                                     const TableUse& use, TableMemory memory, Rows rows)
    : FieldTables(lmax, spins),
      is_smoothed_(rows == Rows::smoothed_first_component),
      stencil_(lmax, epsilon, use.sampling, use.power),
      limit_(lmax, spins, epsilon),
      sizes_(stencil_, lmax),
      kept_(rows_for(use.colatitudes.low, use.colatitudes.high)),
      half_correction_(is_smoothed_ ? stencil_.smoothed_correction(lmax + 1, stencil_.length())
                                    : stencil_.correction(lmax + 1, stencil_.length())),
      zeros_(lmax + 1),
      table_(is_smoothed_ ? 1 : components(), row_orders(), std::move(memory)) {
  for (double& factor : half_correction_) factor /= 2;
}

// A row holds every order of each ring whose stencil it is part of. The ring farthest from the pole
// has the most, and the south mirrors the north.
std::vector<int> OversampledTables::row_orders() const {
  const int last = stencil_.length() / 2 + 2 * margin();
  std::vector<int> orders(last + 1);
  for (int row = 0; 2 * row <= last; ++row) {
    const int farthest = std::abs(row - margin()) + margin() + 1;
    const double theta = std::min(farthest / stencil_.cells_per_radian(), std::numbers::pi / 2);
    const int all = limit_.at(std::sin(theta));
    for (const int each : {row, last - row}) {
      if (each >= kept_.first && each < kept_.end) orders[each] = all;
    }
  }
  return orders;
}

std::size_t OversampledTables::store_memory() const {
  return 3 * sizeof(Complex) * stencil_.length();
}

std::size_t OversampledTables::sampling_memory() const {
  return sizeof(Complex) * RingSchedule::kMostRings * components() * (lmax() + 1);
}

std::size_t OversampledTables::window_memory(double colatitudes) const {
  const RowRange rows = rows_for(0, colatitudes);
  return SlidingRows::memory(*this, rows.end - rows.first + Interpolator::kKeptRows);
}

void OversampledTables::allocate(const Execution& execution) {
  if (!fft_) fft_.emplace(stencil_.length(), Fft::Kind::backward);
  table_.allocate(execution);
}

void OversampledTables::store(int component, int first_order, const LineColumns& columns,
                              Buffer<Complex>& scratch) {
  if (first_order >= table_.most_orders()) return;
  const int n = stencil_.length();
  const int stride = whole_lines(n + 1);
  if (std::ssize(scratch) < 3 * stride) scratch.reset(3 * stride);
  Complex* in = scratch.data();
  const std::array<Complex*, 2> out{in + stride, in + 2 * stride};
  const int even = is_even_column(first_order, spin_of(component)) ? 0 : 1;
  const auto column = [&](int i) { return columns[i] != nullptr ? columns[i] : zeros_.data(); };
  for (int half = 0; half < 2; ++half) {
    join_columns(column(2 * half + even), column(2 * half + 1 - even), half_correction_,
                 std::span(in, n));
    (*fft_)(in, out[half]);
    out[half][n] = out[half][0];
  }
  split_into_rows({{out[0], out[1]}, n, even == 0}, margin(), component, first_order, table_);
}

std::unique_ptr<Evaluator> OversampledTables::make_evaluator() const {
  return std::make_unique<Interpolator>(*this);
}

TorusCallback OversampledTables::producer(const Execution& execution) const {
  const auto gather = [this](int component, int first_order, Complex* cells) {
    table_.read_each_line(component, first_order, [&](int row, const Complex* line) {
      std::copy_n(line, kOrdersPerLine, cells + (row - margin()) * kOrdersPerLine);
    });
  };
  return meridian_cells_producer(stencil_, lmax(), spins(), gather, execution);
}

RowRange OversampledTables::rows_for(double theta_low, double theta_high) const {
  constexpr double kSlack = 1e-6;  // In cells, for the rounding of positions
  const int south_pole = stencil_.length() / 2;
  const auto cell_of = [&](double theta, double slack) {
    const double cells = theta * stencil_.cells_per_radian() + slack;
    return static_cast<int>(std::clamp<double>(cells, 0, south_pole));
  };
  const double ahead = is_smoothed_ ? 0.5 : 0;
  return {cell_of(theta_low, ahead - kSlack) + (is_smoothed_ ? 0 : 1),
          cell_of(theta_high, ahead + kSlack) + 2 * margin() + 1};
}

void OversampledTables::check_rows(RowRange rows) const {
  if (rows.first < kept_.first || rows.end > kept_.end) throw MissingRows();
}

const RowSize& OversampledTables::size_for(RowRange rows) const {
  check_rows(rows);
  int orders = 0;
  for (int r = rows.first; r < rows.end; ++r) orders = std::max(orders, table_.orders(r));
  return sizes_.serving(orders);
}

}  // namespace spinlens
