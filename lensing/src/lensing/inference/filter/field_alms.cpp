#include "lensing/inference/filter/field_alms.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace spinlens {

FieldAlms::FieldAlms(Stokes stokes, int lmax, int orders)
    : stokes_(stokes),
      lmax_(lmax),
      orders_(orders),
      size_(alm_index(lmax, lmax, orders - 1) + 1),
      values_(stokes.count * size_) {
  std::ranges::fill(values_, Complex{});
}

void FieldAlms::multiply(std::span<const TebMatrix> by_degree, int component, int m,
                         std::span<Complex> out) const {
  const int field = stokes_.field_of(component);
  const TebMatrix* matrix = &by_degree[m];
  const auto own = kDiagonal[field];
  const std::span<const Complex> values = column(component, m);
  for (std::size_t i = 0; i < out.size(); ++i) out[i] = matrix[i].*own * values[i];
  if (stokes_.count < 3 || field == 2) return;
  const auto cross = field == 0 ? &TebMatrix::te : &TebMatrix::et;
  const std::span<const Complex> others = column(1 - component, m);
  for (std::size_t i = 0; i < out.size(); ++i) out[i] += matrix[i].*cross * others[i];
}

void FieldAlms::write(std::span<const TebMatrix> by_degree, const Teb<AlmRef>& teb,
                      const Execution& execution) const {
  const std::array outputs{teb.t, teb.e, teb.b};
  for (const AlmRef& alm : outputs) std::ranges::fill(alm.values(), Complex{});
  for_each_column(execution, [&](int c, int m) {
    const AlmRef& alm = outputs[stokes_.field_of(c)];
    if (m <= alm.lmax()) multiply(by_degree, c, m, {&alm(m, m), alm.lmax() + 1UL - m});
  });
}

std::vector<AlmSource> FieldAlms::times(std::span<const TebMatrix> by_degree) const {
  std::vector<AlmSource> sources(stokes_.count);
  for (int c = 0; c < stokes_.count; ++c) {
    sources[c] = [this, by_degree, c](int m, std::span<Complex> out) {
      m < orders_ ? multiply(by_degree, c, m, out) : std::fill(out.begin(), out.end(), Complex{});
    };
  }
  return sources;
}

std::vector<AlmSink> FieldAlms::sinks() {
  std::vector<AlmSink> all(stokes_.count);
  for (int c = 0; c < stokes_.count; ++c) {
    all[c] = [this, c](int m, std::span<Complex> values) {
      for (std::size_t i = 0; m == 0 && i < values.size(); ++i) values[i].imag(0);
      if (m < orders_) std::ranges::copy(values, column(c, m).begin());
    };
  }
  return all;
}

double FieldAlms::dot(std::span<const TebMatrix> by_degree, const FieldAlms& other,
                      const Execution& execution) const {
  std::vector<double> sums(std::size_t{3} * orders_);
  for_each_column(execution, [&](int c, int m) {
    const std::span<const Complex> others = other.column(c, m);
    Buffer<Complex> own(others.size());
    multiply(by_degree, c, m, own);
    Complex sum = 0;
    for (std::size_t i = 0; i < own.size(); ++i) {
      sum += Complex(own[i].real() * others[i].real(), own[i].imag() * others[i].imag());
    }
    sums[3 * m + c] = (m == 0 ? 1 : 2) * (sum.real() + sum.imag());
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

void FieldAlms::combine(double keep, double factor, const FieldAlms& other,
                        const Execution& execution) {
  for_each_column(execution, [&](int c, int m) {
    const std::span<const Complex> others = other.column(c, m);
    const std::span<Complex> own = column(c, m);
    for (std::size_t i = 0; i < own.size(); ++i) own[i] = keep * own[i] + factor * others[i];
  });
}

void FieldAlms::for_each_column(const Execution& execution,
                                const std::function<void(int, int)>& visit) const {
  constexpr int kAtOnce = 16;
  parallel_for((orders_ - 1) / kAtOnce + 1, execution, [&](std::int64_t task, int) {
    const int first = static_cast<int>(task) * kAtOnce;
    for (int m = first; m < std::min(first + kAtOnce, orders_); ++m) {
      for (int c = 0; c < stokes_.count; ++c) visit(c, m);
    }
  });
}

}  // namespace spinlens
