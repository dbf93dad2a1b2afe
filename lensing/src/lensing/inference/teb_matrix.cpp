#include "lensing/inference/teb_matrix.hpp"

#include <algorithm>
#include <cmath>

namespace spinlens {

TebMatrix covariance_at(const Spectra& cl, int l) {
  const auto at = [l](const std::vector<double>& values) {
    return l < std::ssize(values) ? values[l] : 0;
  };
  return {at(cl.tt), at(cl.te), at(cl.te), at(cl.ee), at(cl.bb)};
}

TebMatrix cholesky_factor(const TebMatrix& covariance) {
  const double t = std::sqrt(covariance.tt), shared = t > 0 ? covariance.te / t : 0;
  return {t, 0, shared, std::sqrt(std::max(covariance.ee - shared * shared, 0.0)),
          std::sqrt(covariance.bb)};
}

void multiply(std::span<const TebMatrix> by_degree, const Teb<AlmView>& fields,
              const Teb<AlmRef>& result) {
  const int last = std::max({result.t.lmax(), result.e.lmax(), result.b.lmax()});
  for (int m = 0; m <= last; ++m) {
    for (int l = m; l <= last; ++l) {
      const auto at = [=](const AlmView& alm) { return l <= alm.lmax() ? alm(l, m) : 0; };
      const TebMatrix matrix = l < std::ssize(by_degree) ? by_degree[l] : TebMatrix();
      const Mode mode = matrix * Mode{at(fields.t), at(fields.e), at(fields.b)};
      if (l <= result.t.lmax()) result.t(l, m) = mode.t;
      if (l <= result.e.lmax()) result.e(l, m) = mode.e;
      if (l <= result.b.lmax()) result.b(l, m) = mode.b;
    }
  }
}

}  // namespace spinlens
