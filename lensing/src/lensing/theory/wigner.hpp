#pragma once

#include <array>
#include <vector>

#include "core/harmonics/gauss_legendre.hpp"

namespace spinlens::theory {

/// Angles are taken several at a time, so that the compiler can vectorize across them.
inline constexpr int kAngles = 8;
using PerAngle = std::array<double, kAngles>;

/// Wigner's d for any two spins is `sign` times that for m >= |n|.
struct WignerIndices {
  WignerIndices(int first, int second);

  int m, n;
  double sign = 1;
};

/// (-1)^(m - n) times Wigner's d^l_mn(beta) for one m >= |n|, by its recursion in l.
class WignerD {
 public:
  WignerD(int m, int n, int lmax);

  /// Calls visit(l, d) for each l from m to `last`, which is at most lmax.
  template <class Visit>
  void sweep(const PerAngle& cos_beta, int last, const Visit& visit) const {
    PerAngle previous{};
    PerAngle current = start(cos_beta);
    for (int l = m_; l <= last; ++l) {
      visit(l, current);
      const Step step = steps_[l];
      for (int i = 0; i < kAngles; ++i) {
        const double next = (step.a * cos_beta[i] - step.b) * current[i] - step.c * previous[i];
        previous[i] = current[i];
        current[i] = next;
      }
    }
  }

 private:
  /// d^(l+1) = (a cos(beta) - b) d^l - c d^(l-1)
  struct Step {
    double a = 1, b = 0, c = 0;
  };

  [[nodiscard]] PerAngle start(const PerAngle& cos_beta) const;

  int m_, n_;
  std::vector<Step> steps_;
};

/// The Gauss-Legendre rule in cos(beta), with blocks * kAngles nodes.
class AngleQuadrature {
 public:
  struct Block {
    PerAngle cos_beta, weight;
  };

  explicit AngleQuadrature(int blocks);

  [[nodiscard]] Block block(int index) const;

 private:
  std::vector<GaussNode> nodes_;
};

}  // namespace spinlens::theory
