#pragma once

#include <algorithm>
#include <complex>
#include <concepts>
#include <cstdint>
#include <span>
#include <type_traits>

#include <spinlens/core/buffer.hpp>

namespace spinlens {

using Complex = std::complex<double>;

/// The highest band limit that spinlens accepts.
inline constexpr int kMaxBandLimit = 32768;

/// The number of coefficients a_lm of a real field. Only m >= 0 is stored, in healpy's order.
constexpr std::int64_t alm_size(int lmax) { return (lmax + 1LL) * (lmax + 2LL) / 2; }
constexpr std::int64_t alm_index(int lmax, int l, int m) {
  return m * (2LL * lmax + 1 - m) / 2 + l;
}
/// The inverse of alm_size. Throws std::invalid_argument if no band limit gives this size.
int alm_lmax(std::int64_t size);

/// A view of a real field's coefficients. An empty view stands for a field that is zero.
template <class T>
class AlmSpan {
 public:
  AlmSpan() = default;
  AlmSpan(T* data, int lmax) : data_(data), lmax_(lmax) {}
  /// Infers the band limit from the number of values.
  explicit AlmSpan(std::span<T> values)
      : AlmSpan(values.data(), alm_lmax(static_cast<std::int64_t>(values.size()))) {}
  template <class U>
  requires std::is_convertible_v<U*, T*> AlmSpan(const AlmSpan<U>& other)
      : AlmSpan(other.values().data(), other.lmax()) {}

  [[nodiscard]] bool empty() const { return lmax_ < 0; }
  /// The band limit, or -1 if the view is empty.
  [[nodiscard]] int lmax() const { return lmax_; }
  [[nodiscard]] std::span<T> values() const {
    return {data_, static_cast<std::size_t>(alm_size(lmax_))};
  }
  T& operator()(int l, int m) const { return data_[alm_index(lmax_, l, m)]; }

 private:
  T* data_ = nullptr;
  int lmax_ = -1;
};

using AlmView = AlmSpan<const Complex>;
using AlmRef = AlmSpan<Complex>;

/// Owns a real field's coefficients.
class Alm {
 public:
  Alm() = default;
  /// Sets every coefficient to zero.
  explicit Alm(int lmax) : values_(alm_size(lmax)), lmax_(lmax) {
    std::fill(values_.begin(), values_.end(), Complex{});
  }

  [[nodiscard]] bool empty() const { return values_.empty(); }
  [[nodiscard]] int lmax() const { return empty() ? -1 : lmax_; }
  std::span<Complex> values() { return values_; }
  [[nodiscard]] std::span<const Complex> values() const { return values_; }
  Complex& operator()(int l, int m) { return values_[alm_index(lmax_, l, m)]; }
  const Complex& operator()(int l, int m) const { return values_[alm_index(lmax_, l, m)]; }
  operator AlmRef() { return {values_.data(), lmax()}; }
  operator AlmView() const { return {values_.data(), lmax()}; }

 private:
  Buffer<Complex> values_;
  int lmax_ = -1;
};

/// Temperature and polarization, with Q + iU = -sum (E + iB) 2Y_lm as in HEALPix.
template <class Field>
struct Teb {
  Field t, e, b;

  template <std::constructible_from<const Field&> Other>
  operator Teb<Other>() const {
    return {t, e, b};
  }
};

}  // namespace spinlens
