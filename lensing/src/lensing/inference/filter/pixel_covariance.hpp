#pragma once

#include <span>
#include <vector>

#include <spinlens/core/execution.hpp>

#include "lensing/inference/filter/spinor.hpp"
#include "lensing/inference/legs.hpp"

namespace spinlens {

/// The covariance of an isotropic sky between two directions, from tables of its correlation
/// functions. It leaves out TE.
class PixelCovariance {
 public:
  PixelCovariance(std::span<const TebMatrix> cl, const Execution& execution);

  /// `qu` is that of the first direction's Q with the second's U.
  struct Elements {
    double tt, qq, qu, uq, uu;
  };
  [[nodiscard]] Elements operator()(const Spinor& first, const Spinor& second) const {
    const Spinor apart = first.to(second);
    const double cells = std::sqrt(std::sqrt(std::sqrt(std::norm(apart.b)))) * kCells;
    const int cell = std::min(static_cast<int>(cells), kCells - 1);
    const auto at = [&](int function) {
      const double before = table_[cell][function];
      return before + (cells - cell) * (table_[cell + 1][function] - before);
    };
    const auto fourth_power = [](Complex z) { return product(product(z, z), product(z, z)); };
    const Complex plus = at(1) * fourth_power(std::conj(apart.a));
    const Complex minus = at(2) * fourth_power(apart.b);
    return {at(0), (plus + minus).real(), (minus - plus).imag(), (plus + minus).imag(),
            (plus - minus).real()};
  }

 private:
  /// Even in the fourth root of sin(theta / 2), so that near pairs are the most accurate.
  static constexpr int kCells = 16383;
  /// xi_TT, xi_+ / 2 cos^4(theta / 2) and xi_- / 2 sin^4(theta / 2).
  std::vector<std::array<double, 3>> table_;
};

}  // namespace spinlens
