#include "core/cpu/nufft/oversampled_tables.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/cpu/fft/even_odd.hpp"
#include "core/cpu/nufft/column_kernels.hpp"
#include "core/cpu/nufft/interpolator.hpp"
#include "core/cpu/nufft/meridian_cells.hpp"

namespace spinlens {

OversampledTables::OversampledTables(const TablePlan& plan, TableMemory memory, bool smoothed)
    : FieldTables(plan),
      plan_(plan, smoothed),
      half_correction_(
          smoothed ? plan_.stencil.smoothed_correction(kmax() + 1, plan_.cells.length)
                   : plan_.stencil.correction(plan.pass.last_element() + 1, plan_.cells.length)),
      zeros_(kmax() + 1),
      table_(smoothed ? 1 : components(), plan_.orders, plan.stores_floats(), std::move(memory)) {
  for (double& factor : half_correction_) factor /= 2;
}

std::size_t OversampledTables::store_memory() const {
  return 3 * sizeof(Complex) * plan_.cells.length;
}

std::size_t OversampledTables::sampling_memory() const {
  return sizeof(Complex) * RingSchedule::kMostRings * components() * (kmax() + 1);
}

std::size_t OversampledTables::window_memory(double colatitudes) const {
  const RowRange rows = plan_.rows_for(0, colatitudes);
  return SlidingRows::memory(*this, rows.end - rows.first + Interpolator::kKeptRows);
}

void OversampledTables::allocate(const Execution& execution) {
  if (!fft_) fft_.emplace(plan_.cells.length, Fft::Kind::backward);
  table_.allocate(execution);
}

void OversampledTables::store(int component, int first_order, const LineColumns& columns,
                              Buffer<Complex>& scratch) {
  if (first_order >= table_.most_orders()) return;
  const int n = plan_.cells.length;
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
  split_into_rows({{out[0], out[1]}, plan_.cells, even == 0}, component, first_order, table_);
}

std::unique_ptr<Evaluator> OversampledTables::make_evaluator() const {
  return std::make_unique<Interpolator>(*this);
}

TorusCallback OversampledTables::producer(const Execution& execution) const {
  const auto gather = [this](int component, int first_order, Complex* cells) {
    table_.read_each_line(component, first_order, [&](int row, const double* line) {
      std::copy_n(line, 2 * kOrdersPerLine,
                  reinterpret_cast<double*>(cells + plan_.cells.of(row) * kOrdersPerLine));
    });
  };
  return meridian_cells_producer(plan_.cells.length, half_correction_, spins(), gather, execution);
}

}  // namespace spinlens
