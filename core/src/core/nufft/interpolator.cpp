#include "core/nufft/interpolator.hpp"

#include <algorithm>

#include "core/nufft/ring_kernels.hpp"

namespace spinlens {

Interpolator::Interpolator(const OversampledTables& tables)
    : tables_(tables),
      kernels_(stencil_kernels()),
      transform_(tables.stencil(), tables.sizes()),
      rows_(tables) {}

void Interpolator::sample(const RingBatch& batch, View2<double> values) {
  tables_.check_rows(tables_.rows_for(batch.theta_low, batch.theta_high));
  const int components = tables_.components();
  const std::ptrdiff_t stride = whole_lines(tables_.lmax() + 1);
  const std::ptrdiff_t rows = components * std::ssize(batch.rings);
  if (std::ssize(coefficients_) < rows * stride) coefficients_.reset(rows * stride);
  const View2<Complex> coefficients(coefficients_.data(), rows, stride, stride);
  const Stencil& stencil = tables_.stencil();
  std::vector<Stencil::Taps> taps;
  std::vector<int> orders;
  for (const Ring& ring : batch.rings) {
    taps.push_back(stencil.taps(ring.theta * stencil.cells_per_radian()));
    orders.push_back(tables_.limit().at(ring.sin_theta));
  }

  // Neighbouring rings share most of their rows, so they take the orders that all have together.
  for (int first = 0, count = 0; first < std::ssize(taps); first += count) {
    const int last = first + kRingsAtOnce - 1;
    const bool is_close =
        last < std::ssize(taps) && taps[last].first - taps[first].first <= stencil.width();
    count = is_close ? kRingsAtOnce : 1;
    const int shared = whole_lines(*std::min_element(&orders[first], &orders[first] + count));
    combine(std::span(taps).subspan(first, count), 0, shared,
            coefficients.rows(first * components, count * components));
    for (int i = first; i < first + count; ++i) {
      combine(std::span(taps).subspan(i, 1), shared, whole_lines(orders[i]),
              coefficients.rows(i * components, components));
    }
  }

  batch.for_each_ring(values, [&](int index, const Ring& ring, View2<double> own) {
    const int i = index - batch.first_ring;
    transform_.synthesize(ring, batch.by_fft,
                          coefficients.rows(i * components, components).columns(0, orders[i]), own);
  });
}

void Interpolator::combine(std::span<const Stencil::Taps> taps, int begin, int end,
                           View2<Complex> out) const {
  if (begin >= end) return;
  const int width = tables_.stencil().width();
  const int top = taps.front().first;
  RingWeights weights{taps.back().first - top + width, static_cast<int>(taps.size())};
  for (int i = 0; i < weights.rings; ++i) {
    for (int tap = 0; tap < width; ++tap) {
      weights.weight[taps[i].first - top + tap][i] = taps[i].weight[tap];
    }
  }
  const int components = tables_.components();
  for (int c = 0; c < components; ++c) {
    std::array<const double*, RingWeights::kMostRows> rows;
    for (int i = 0; i < weights.rows; ++i) {
      const auto row = tables_.table().row(c, top + tables_.margin() + i);
      rows[i] = reinterpret_cast<const double*>(row.data());
    }
    std::array<double*, kRingsAtOnce> rings;
    for (int i = 0; i < weights.rings; ++i) {
      rings[i] = reinterpret_cast<double*>(out[i * components + c].data());
    }
    ring_kernels().combine_rows(weights, rows.data(), 2 * begin, 2 * end, rings.data());
  }
}

void Interpolator::cover(double theta_low, double theta_high) {
  const RowRange wanted = tables_.rows_for(theta_low, theta_high);
  const RowRange held = rows_.range();
  const RowSize& size = tables_.size_for(wanted);
  const bool continues = &size == size_ && wanted.first < held.end && wanted.end > held.first;
  size_ = &size;
  rows_.drop_before(continues ? wanted.first - kKeptRows : held.end, [](int, double*) {});
  rows_.extend(wanted, [&](int r, double* row) {
    for (int c = 0; c < tables_.components(); ++c) {
      transform_.oversample(tables_.table().row(c, r), size, row + c * rows_.stride());
    }
  });
}

void Interpolator::evaluate(const PointStrip& points, View2<double> values) {
  kernels_.interpolate(tables_.stencil(), rows_.window(*size_), points.theta.data(),
                       points.phi.data(), values);
}

}  // namespace spinlens
