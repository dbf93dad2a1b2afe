#pragma once

#include <array>
#include <span>

#include <spinlens/core/alm.hpp>
#include <spinlens/lensing/spectra.hpp>

namespace spinlens {

/// T, E and B at one l and m.
struct Mode {
  Complex t, e, b;

  Mode operator+(const Mode& x) const { return {t + x.t, e + x.e, b + x.b}; }
  Mode operator-(const Mode& x) const { return {t - x.t, e - x.e, b - x.b}; }
  friend Mode operator*(double a, const Mode& x) { return {a * x.t, a * x.e, a * x.b}; }
  [[nodiscard]] double dot(const Mode& x) const {
    return t.real() * x.t.real() + t.imag() * x.t.imag() + e.real() * x.e.real() +
           e.imag() * x.e.imag() + b.real() * x.b.real() + b.imag() * x.b.imag();
  }
};

/// A matrix over T, E and B that keeps parity. `te` is in the row of T and the column of E.
struct TebMatrix {
  double tt = 0, te = 0, et = 0, ee = 0, bb = 0;

  [[nodiscard]] TebMatrix transposed() const { return {tt, et, te, ee, bb}; }
  [[nodiscard]] TebMatrix inverse() const {
    const double determinant = tt * ee - te * et;
    return {ee / determinant, -te / determinant, -et / determinant, tt / determinant, 1 / bb};
  }
  TebMatrix operator+(const TebMatrix& b) const {
    return {tt + b.tt, te + b.te, et + b.et, ee + b.ee, bb + b.bb};
  }
  TebMatrix operator*(const TebMatrix& b) const {
    return {tt * b.tt + te * b.et, tt * b.te + te * b.ee, et * b.tt + ee * b.et,
            et * b.te + ee * b.ee, bb * b.bb};
  }
  Mode operator*(const Mode& x) const {
    return {tt * x.t + te * x.e, et * x.t + ee * x.e, bb * x.b};
  }
  friend TebMatrix operator*(double a, const TebMatrix& b) {
    return {a * b.tt, a * b.te, a * b.et, a * b.ee, a * b.bb};
  }
};

inline constexpr TebMatrix kIdentity{.tt = 1, .ee = 1, .bb = 1};
/// Those of T, of E and of B.
inline constexpr std::array kDiagonal{&TebMatrix::tt, &TebMatrix::ee, &TebMatrix::bb};

/// The covariance at one l. A spectrum that does not reach it counts as zero.
TebMatrix covariance_at(const Spectra& cl, int l);

/// The lower triangle that turns unit Gaussians into fields of a covariance, which may be singular.
TebMatrix cholesky_factor(const TebMatrix& covariance);

/// Each degree of the fields times its matrix. Past their ends, both count as zero.
void multiply(std::span<const TebMatrix> by_degree, const Teb<AlmView>& fields,
              const Teb<AlmRef>& result);

}  // namespace spinlens
