#include "core/nufft/interpolator.hpp"

#include <algorithm>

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
  std::vector<Stencil::Taps> taps;
  std::vector<int> orders;
  for (const Ring& ring : batch.rings) {
    taps.push_back(tables_.stencil().taps(ring.theta * tables_.stencil().cells_per_radian()));
    orders.push_back(tables_.limit().at(ring.sin_theta));
  }

  // The rings share most of their rows, so each piece of those is fetched once.
  constexpr int kPiece = 64;
  const int most = *std::max_element(orders.begin(), orders.end());
  for (int c = 0; c < components; ++c) {
    for (int begin = 0; begin < most; begin += kPiece) {
      for (int i = 0; i < std::ssize(taps); ++i) {
        combine(c, taps[i], begin, std::min(begin + kPiece, whole_lines(orders[i])),
                coefficients[i * components + c].data());
      }
    }
  }

  batch.for_each_ring(values, [&](int index, const Ring& ring, View2<double> own) {
    const int i = index - batch.first_ring;
    transform_.synthesize(ring, batch.by_fft,
                          coefficients.rows(i * components, components).columns(0, orders[i]), own);
  });
}

void Interpolator::combine(int component, const Stencil::Taps& taps, int begin, int end,
                           Complex* out) const {
  std::array<const double*, kMaxStencilWidth> rows;
  const int width = tables_.stencil().width();
  for (int i = 0; i < width; ++i) {
    const auto row = tables_.table().row(component, taps.first + tables_.margin() + i);
    rows[i] = reinterpret_cast<const double*>(row.data());
  }
  kernels_.combine_rows(rows.data(), taps.weight.data(), width, 2 * begin, 2 * end,
                        reinterpret_cast<double*>(out));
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
