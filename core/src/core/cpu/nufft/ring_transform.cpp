#include "core/cpu/nufft/ring_transform.hpp"

#include <algorithm>
#include <numbers>

#include "core/base/complex.hpp"
#include "core/base/products.hpp"

namespace spinlens {
namespace {

// visit(longitudes, their columns of `values`)
template <class T, class Visit>
void for_each_ring_strip(const Ring& ring, View2<T> values, const Visit& visit) {
  const double spacing = ring.spacing();
  for (int first = 0; first < ring.count; first += kStripPoints) {
    std::array<double, kStripPoints> phi;
    for (int j = 0; j < kStripPoints; ++j) phi[j] = ring.phi0 + spacing * (first + j);
    visit(phi.data(), values.columns(first, std::min(kStripPoints, ring.count - first)));
  }
}

}  // namespace

RingTransform::RingTransform(const Stencil& stencil, const RowSizes& sizes)
    : stencil_(stencil), sizes_(sizes), kernels_(stencil_kernels()) {}

const Fft& RingTransform::plan(int length, Fft::Kind kind) {
  return plans_.try_emplace({length, kind}, length, kind).first->second;
}

std::span<const double> RingTransform::correction(const RowSize& size, std::size_t orders) {
  std::vector<double>& factors = corrections_[size.length];
  if (factors.empty()) factors = stencil_.correction(size.orders, size.length);
  return std::span(factors).first(std::min(orders, factors.size()));
}

void RingTransform::reserve(int length, int rows) {
  if (std::ssize(spectrum_) <= length / 2) spectrum_.reset(length / 2 + 1);
  if (std::ssize(rows_) < rows * row_stride(length)) rows_.reset(rows * row_stride(length));
}

const Complex* RingTransform::phases(double phi0, int orders) {
  if (phi0 != phases_phi0_) phases_.clear();
  phases_phi0_ = phi0;
  for (auto m = std::ssize(phases_); m < orders; ++m) {
    phases_.push_back(std::polar(1.0, static_cast<double>(m) * phi0));
  }
  return phases_.data();
}

void RingTransform::oversample(std::span<const Complex> coefficients, const RowSize& size,
                               double* row) {
  const int length = size.length;
  reserve(length, 0);
  const auto factors = correction(size, coefficients.size());
  Complex* spectrum = spectrum_.data();
  scale(factors, coefficients.data(), spectrum);
  std::fill(spectrum + factors.size(), spectrum + length / 2 + 1, Complex{});
  plan(length, Fft::Kind::to_real)(spectrum, row);
  std::copy_n(row, kRowMargin, row + length);
  std::copy_n(row + length - kRowMargin, kRowMargin, row - kRowMargin);
}

void RingTransform::add_oversampled(double* row, const RowSize& size,
                                    std::span<Complex> coefficients) {
  const int length = size.length;
  reserve(length, 0);
  for (int i = 0; i < kRowMargin; ++i) {
    row[i] += row[length + i];
    row[length - 1 - i] += row[-1 - i];
  }
  plan(length, Fft::Kind::from_real)(row, spectrum_.data());
  scale_add(correction(size, coefficients.size()), spectrum_.data(), coefficients.data());
}

// The FFTs work in double precision, in a row that stays in the cache.
void RingTransform::oversample(std::span<const Complex> coefficients, const RowSize& size,
                               float* row) {
  reserve(size.length, 1);
  oversample(coefficients, size, &rows_[kRowMargin]);
  narrow(std::span(rows_).first(size.length + 2 * kRowMargin), row - kRowMargin);
}

void RingTransform::add_oversampled(const float* row, const RowSize& size,
                                    std::span<Complex> coefficients) {
  reserve(size.length, 1);
  widen({row - kRowMargin, row + size.length + kRowMargin}, rows_.data());
  add_oversampled(&rows_[kRowMargin], size, coefficients);
}

RowWindow RingTransform::row_window(const RowSize& size, int components) {
  reserve(size.length, components);
  first_row_ = &rows_[kRowMargin];
  return {&first_row_, 0, row_stride(size.length), size.length, 0};
}

// A whole turn of n pixels sees order m, and its conjugate at -m, modulo n.
void RingTransform::fold(const Ring& ring, std::span<const Complex> all) {
  const Complex* coefficients = all.data();
  const int orders = static_cast<int>(all.size());
  if (ring.phi0 != 0) {
    const Complex* phase = phases(ring.phi0, orders);
    turned_.resize(orders);
    multiply(std::span(phase, orders), coefficients, turned_.data());
    coefficients = turned_.data();
  }
  const int n = static_cast<int>(ring.period);
  const int bins = n / 2 + 1;
  Complex* spectrum = spectrum_.data();
  const int direct = std::min(bins, orders);
  std::fill(std::copy_n(coefficients, direct, spectrum), spectrum + bins, Complex{});
  for (int turn = n; turn - bins + 1 < orders; turn += n) {
    for (int m = turn; m < std::min(turn + bins, orders); ++m)
      spectrum[m - turn] += coefficients[m];
    for (int m = turn - bins + 1; m < std::min(turn + 1, orders); ++m) {
      spectrum[turn - m] += std::conj(coefficients[m]);
    }
  }
}

void RingTransform::unfold(const Ring& ring, std::span<Complex> coefficients) {
  const int n = static_cast<int>(ring.period);
  const int orders = static_cast<int>(coefficients.size());
  const int direct = std::min(n / 2 + 1, orders);
  std::copy_n(spectrum_.data(), direct, coefficients.data());
  for (int m = direct, bin = direct % n; m < orders; ++m, bin = bin + 1 == n ? 0 : bin + 1) {
    coefficients[m] = 2 * bin <= n ? spectrum_[bin] : std::conj(spectrum_[n - bin]);
  }
  if (ring.phi0 == 0) return;
  const Complex* phase = phases(ring.phi0, orders);
  for (int m = 0; m < orders; ++m) coefficients[m] = product(coefficients[m], std::conj(phase[m]));
}

// A patch takes the first pixels of a whole turn, and a ring of over a turn repeats them.
void RingTransform::synthesize(const Ring& ring, bool by_fft, View2<const Complex> coefficients,
                               View2<double> values) {
  const int components = static_cast<int>(values.rows());
  if (by_fft) {
    const int n = static_cast<int>(ring.period);
    reserve(n, 1);
    for (int c = 0; c < components; ++c) {
      fold(ring, coefficients[c]);
      if (ring.count == n && Fft::is_aligned(values[c].data())) {
        plan(n, Fft::Kind::to_real)(spectrum_.data(), values[c].data());
        continue;
      }
      plan(n, Fft::Kind::to_real)(spectrum_.data(), rows_.data());
      for (int first = 0; first < ring.count; first += n) {
        std::copy_n(rows_.data(), std::min(n, ring.count - first), &values[c][first]);
      }
    }
    return;
  }

  const RowSize& size = sizes_.serving(static_cast<int>(coefficients.columns()));
  const RowWindow window = row_window(size, components);
  for (int c = 0; c < components; ++c) {
    oversample(coefficients[c], size, &rows_[kRowMargin + c * window.stride]);
  }
  for_each_ring_strip(ring, values, [&](const double* phi, View2<double> strip) {
    kernels_.interpolate(stencil_, window, nullptr, phi, strip);
  });
}

void RingTransform::adjoint(const Ring& ring, bool by_fft, View2<const double> values,
                            View2<Complex> coefficients) {
  const int components = static_cast<int>(values.rows());
  if (by_fft) {
    const int n = static_cast<int>(ring.period);
    reserve(n, 1);
    for (int c = 0; c < components; ++c) {
      const double* turn = values[c].data();
      if (ring.count != n || !Fft::is_aligned(turn)) {
        double* sums = rows_.data();
        std::fill(std::copy_n(turn, std::min(n, ring.count), sums), sums + n, 0.0);
        for (int j = n; j < ring.count; ++j) sums[j % n] += turn[j];
        turn = sums;
      }
      plan(n, Fft::Kind::from_real)(turn, spectrum_.data());
      unfold(ring, coefficients[c]);
    }
    return;
  }

  const RowSize& size = sizes_.serving(static_cast<int>(coefficients.columns()));
  const RowWindow window = row_window(size, components);
  std::fill_n(rows_.data(), components * window.stride, 0.0);
  for_each_ring_strip(ring, values, [&](const double* phi, View2<const double> strip) {
    kernels_.spread(stencil_, window, nullptr, phi, strip);
  });
  for (int c = 0; c < components; ++c) {
    std::fill(coefficients[c].begin(), coefficients[c].end(), Complex{});
    add_oversampled(&rows_[kRowMargin + c * window.stride], size, coefficients[c]);
  }
}

}  // namespace spinlens
