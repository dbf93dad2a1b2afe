#pragma once

#include <array>
#include <functional>
#include <vector>

#include <spinlens/core/execution.hpp>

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

/// (-1)^(m - n) times Wigner's d^l_mn(beta) for one m and n, by its recursion in l.
class WignerD {
 public:
  WignerD(int m, int n, int lmax);

  [[nodiscard]] int lmax() const { return static_cast<int>(steps_.size()) - 1; }

  /// Calls visit(l, d) for each l from max(|m|, |n|) to lmax.
  template <class Visit>
  void sweep(const PerAngle& cos_beta, const Visit& visit) const {
    PerAngle previous{};
    PerAngle current = start(cos_beta);
    for (int l = indices_.m, last = lmax(); l <= last; ++l) {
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

  WignerIndices indices_;
  std::vector<Step> steps_;
};

/// Gives the values of some functions of beta. Several threads call it at once.
using AngleFunctions = std::function<std::vector<PerAngle>(const PerAngle& cos_beta)>;

/// For each function and each l of its kernel, the integral of their product over the sphere, by
/// the Gauss-Legendre rule with blocks * kAngles nodes.
std::vector<std::vector<double>> wigner_transforms(const AngleFunctions& functions,
                                                   const std::vector<WignerD>& kernels, int blocks,
                                                   const Execution& execution);

}  // namespace spinlens::theory
