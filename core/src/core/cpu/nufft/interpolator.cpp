#include "core/cpu/nufft/interpolator.hpp"

#include "core/cpu/nufft/row_sums.hpp"

namespace spinlens {

Interpolator::Interpolator(const OversampledTables& tables)
    : tables_(tables),
      kernels_(stencil_kernels()),
      transform_(tables.plan().stencil, tables.plan().sizes),
      rows_(tables) {}

void Interpolator::sample(const RingBatch& batch, View2<double> values) {
  tables_.plan().check_rows(tables_.plan().rows_for(batch.theta_low, batch.theta_high));
  const Stencil& stencil = tables_.plan().stencil;
  std::vector<RowSum> sums;
  for (const Ring& ring : batch.rings) {
    sums.push_back({stencil.taps(ring.theta * stencil.cells_per_radian()),
                    tables_.plan().limit.at(ring.sin_theta)});
  }
  const View2<Complex> coefficients = sum_rows(tables_, sums, coefficients_);
  const int components = tables_.components();
  batch.for_each_ring(values, [&](int index, const Ring& ring, View2<double> own) {
    const int i = index - batch.first_ring;
    transform_.synthesize(ring, batch.by_fft,
                          coefficients.rows(i * components, components).columns(0, sums[i].orders),
                          own);
  });
}

void Interpolator::cover(double theta_low, double theta_high) {
  const RowRange wanted = tables_.plan().rows_for(theta_low, theta_high);
  const RowRange held = rows_.range();
  const RowSize& size = tables_.plan().size_for(wanted);
  const bool continues = &size == size_ && wanted.first < held.end && wanted.end > held.first;
  size_ = &size;
  rows_.drop_before(continues ? wanted.first - kKeptRows : held.end, [](int, void*) {});
  // A worker that takes over another's batches may jump north, and must not hold two windows.
  if (wanted.first < held.first) rows_.drop_from(wanted.end);
  rows_.extend(wanted, [&](int r, void* row) {
    const View2<Complex> orders = tables_.table().take(r, true, row_);
    rows_.for_each_component(
        row, [&](int c, auto* cells) { transform_.oversample(orders[c], size, cells); });
  });
}

void Interpolator::evaluate(const PointStrip& points, View2<double> values) {
  kernels_.interpolate(tables_.plan().stencil, rows_.window(*size_), points.theta.data(),
                       points.phi.data(), values);
}

}  // namespace spinlens
