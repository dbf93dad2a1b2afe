#pragma once

#include <array>
#include <vector>

#include <spinlens/lensing/spectra.hpp>

#include "lensing/theory/series.hpp"
#include "lensing/theory/wigner.hpp"

namespace spinlens::theory {

/// What lensing adds to the correlation functions. Threads may share one.
class CorrelationChange {
 public:
  using Values = std::array<PerAngle, kCorrelations>;

  CorrelationChange(const Spectra& unlensed, const Expansion& expansion);

  /// `scratch` is resized as needed, and saves an allocation when it is passed again.
  Values operator()(const PerAngle& cos_beta, std::vector<PerAngle>& scratch) const;

 private:
  /// The sum over l of coefficients[l] d^l_mn.
  struct Sum {
    WignerD d;
    std::vector<double> coefficients;

    PerAngle operator()(const PerAngle& cos_beta) const;
  };

  /// The correlation of the deflection with a derivative of a field, given their cross spectrum.
  static Sum deflection_sum(const std::vector<double>& cl, int field_spin, int m, int n);
  void add_correlated_part(const PerAngle& cos_beta, Values& change) const;

  int lmax_;
  bool exact_at_low_l_;
  Sum cgl_, cgl2_;
  /// Of the deflection with the gradients of P: (m, n) = (3, 1), (3, -1), (1, 1) and (1, -1).
  std::vector<Sum> deflection_with_p_;
  /// And with the gradient of T: (1, 1) and (1, -1).
  std::vector<Sum> deflection_with_t_;
  std::vector<SeriesTerm> terms_;
  std::vector<WignerD> term_functions_;
};

}  // namespace spinlens::theory
