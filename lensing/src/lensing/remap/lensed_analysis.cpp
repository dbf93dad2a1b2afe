#include "lensing/remap/lensed_analysis.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "core/nufft/gauss_rings.hpp"
#include "lensing/remap/lenser_plan.hpp"

namespace spinlens {

LensedAnalysis::LensedAnalysis(int band_limit, int lmax, std::vector<int> spins, double epsilon,
                               const Execution& execution)
    : lmax_(lmax),
      pass_lmax_(std::max(lmax, 2)),
      spins_(std::move(spins)),
      pixels_(gauss_legendre_rings(quadrature_degree(band_limit, lmax), execution), band_limit),
      quadrature_(pass_lmax_, spins_, pixels_, epsilon, execution) {}

void LensedAnalysis::finish(const Teb<AlmRef>& alm, const Execution& execution) const {
  const std::array<AlmRef, 3> fields{alm.t, alm.e, alm.b};
  const auto write = [&](int component, int m, std::span<Complex> column) {
    if (m > lmax_ || fields[component].empty()) return;
    if (m == 0) {
      for (Complex& value : column) value.imag(0);
    }
    std::copy_n(column.begin(), lmax_ + 1 - m, &fields[component](m, m));
  };
  adjoint_pass(pass_lmax_, spins_, quadrature_.producer(execution), write, execution);
}

}  // namespace spinlens
