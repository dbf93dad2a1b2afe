#include "core/nufft/ring_transform.hpp"

#include <algorithm>
#include <numbers>

#include "core/base/complex.hpp"

namespace spinlens {

RowSizes::RowSizes(const Stencil& stencil, int lmax) {
  constexpr int kSizes = 8;
  for (int size = 1; size <= kSizes; ++size) {
    const int length =
        fast_fft_length(std::max(stencil.length() * size / kSizes, 2 * stencil.width()));
    if (!sizes_.empty() && sizes_.back().length == length) continue;
    const auto last_order = static_cast<std::int64_t>(lmax) * length / stencil.length();
    sizes_.push_back({length, stencil.correction(static_cast<int>(last_order) + 1, length)});
  }
}

const RowSizes::RowSize& RowSizes::serving(int orders) const {
  return *std::find_if(sizes_.begin(), sizes_.end() - 1,
                       [&](const RowSize& size) { return std::ssize(size.correction) >= orders; });
}

RingTransform::RingTransform(const Stencil& stencil, const RowSizes& lengths)
    : stencil_(stencil), lengths_(lengths), kernels_(stencil_kernels()) {}

const Fft& RingTransform::plan(int length, Fft::Kind kind) {
  return plans_.try_emplace({length, kind}, length, kind).first->second;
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

void RingTransform::oversample(std::span<const Complex> coefficients, const RowSizes::RowSize& size,
                               double* row) {
  const int length = size.length;
  reserve(length, 0);
  const std::size_t orders = std::min(coefficients.size(), size.correction.size());
  Complex* spectrum = spectrum_.data();
  for (std::size_t m = 0; m < orders; ++m) spectrum[m] = coefficients[m] * size.correction[m];
  std::fill(spectrum + orders, spectrum + length / 2 + 1, Complex{});
  plan(length, Fft::Kind::to_real)(spectrum, row);
  std::copy_n(row, kRowMargin, row + length);
  std::copy_n(row + length - kRowMargin, kRowMargin, row - kRowMargin);
}

// A ring of n pixels sees order m, and its conjugate at -m, modulo n.
void RingTransform::fold(const Ring& ring, const Complex* coefficients, int orders) {
  if (ring.phi0 != 0) {
    const Complex* phase = phases(ring.phi0, orders);
    turned_.resize(orders);
    for (int m = 0; m < orders; ++m) turned_[m] = product(coefficients[m], phase[m]);
    coefficients = turned_.data();
  }
  const int n = ring.count;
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

void RingTransform::synthesize(const Ring& ring, bool by_fft, const Complex* coefficients,
                               std::ptrdiff_t stride, int orders, std::span<double* const> values) {
  const int components = static_cast<int>(values.size());
  if (by_fft) {
    reserve(ring.count, 1);
    for (int c = 0; c < components; ++c) {
      fold(ring, coefficients + c * stride, orders);
      plan(ring.count, Fft::Kind::to_real)(spectrum_.data(), rows_.data());
      std::copy_n(rows_.data(), ring.count, values[c]);
    }
    return;
  }

  const RowSizes::RowSize& size = lengths_.serving(orders);
  reserve(size.length, components);
  double* row = &rows_[kRowMargin];
  const RowWindow window{&row, 0, row_stride(size.length), components, size.length, 0};
  for (int c = 0; c < components; ++c) {
    oversample(std::span(coefficients + c * stride, orders), size, row + c * window.stride);
  }
  std::vector<double*> strip(values.begin(), values.end());
  const double step = 2 * std::numbers::pi / ring.count;
  for (int first = 0; first < ring.count; first += kStripPoints) {
    std::array<double, kStripPoints> phi;
    for (int j = 0; j < kStripPoints; ++j) phi[j] = ring.phi0 + step * (first + j);
    const int points = std::min(kStripPoints, ring.count - first);
    kernels_.interpolate(stencil_, window, nullptr, phi.data(), points, strip.data());
    for (double*& start : strip) start += points;
  }
}

void RingTransform::integrate(const Ring& ring, bool by_fft, const double* values,
                              std::span<Complex> coefficients) {
  const int orders = static_cast<int>(coefficients.size());
  if (by_fft) {
    const int n = ring.count;
    reserve(n, 1);
    std::copy_n(values, n, rows_.data());
    plan(n, Fft::Kind::from_real)(rows_.data(), spectrum_.data());
    for (int m = 0, bin = 0; m < orders; ++m, bin = bin + 1 == n ? 0 : bin + 1) {
      coefficients[m] =
          ring.pixel_area * (2 * bin <= n ? spectrum_[bin] : std::conj(spectrum_[n - bin]));
    }
    if (ring.phi0 == 0) return;
    const Complex* phase = phases(ring.phi0, orders);
    for (int m = 0; m < orders; ++m)
      coefficients[m] = product(coefficients[m], std::conj(phase[m]));
    return;
  }

  const RowSizes::RowSize& size = lengths_.serving(orders);
  const int length = size.length;
  reserve(length, 1);
  double* row = &rows_[kRowMargin];
  std::fill_n(rows_.data(), length + 2 * kRowMargin, 0.0);
  for (int j = 0; j < ring.count; ++j) {
    const double turns = ring.phi0 / (2 * std::numbers::pi) + static_cast<double>(j) / ring.count;
    const double cells = (turns - std::floor(turns)) * length;
    const Stencil::Taps taps = stencil_.taps(cells < length ? cells : 0);
    for (int i = 0; i < stencil_.width(); ++i) row[taps.first + i] += taps.weight[i] * values[j];
  }
  for (int i = 0; i < kRowMargin; ++i) {
    row[i] += row[length + i];
    row[length - 1 - i] += row[-1 - i];
  }
  plan(length, Fft::Kind::from_real)(row, spectrum_.data());
  for (int m = 0; m < orders; ++m) {
    coefficients[m] = spectrum_[m] * (ring.pixel_area * size.correction[m]);
  }
}

}  // namespace spinlens
