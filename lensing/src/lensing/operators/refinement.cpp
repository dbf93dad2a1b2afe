#include "lensing/operators/refinement.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "lensing/operators/aliasing.hpp"

namespace spinlens {

namespace {

// The mean square over the sphere of a field, or of its difference from another.
double mean_square(const AlmOut& a, const AlmOut& minus = {}) {
  double sum = 0;
  for (int m = 0; m <= a.lmax(); ++m) {
    for (int l = m; l <= a.lmax(); ++l)
      sum += (m > 0 ? 2 : 1) * std::norm(a(l, m) - (minus.empty() ? 0 : minus(l, m)));
  }
  return sum / (4 * std::numbers::pi);
}

}  // namespace

void refine(int degree, const Integral& integral, const SkyPower& sky, const LensOptions& options,
            const Teb<AlmOut>& result) {
  // Interpolation leaves a difference too.
  const double tolerance = (options.alm_epsilon + options.epsilon) / 2;
  // The result may hold little of the sky's power, or more after a screening.
  const auto is_small = [&](double change, double found, const DegreePower& given) {
    return !(std::sqrt(change) > tolerance * std::max(std::sqrt(found), rms_of(given) / 2));
  };
  const auto like = [](const AlmOut& field) { return field.empty() ? Alm() : Alm(field.lmax()); };
  Teb<Alm> finer{like(result.t), like(result.e), like(result.b)};
  const auto& [t, e, b] = result;
  bool agrees = false;
  for (int attempt = 1; !agrees; ++attempt) {
    degree += degree / 2 + 8;
    Rings rings = checked_rings(degree, options.alm_epsilon);
    // Turned, so that no wave along a ring has the same alias on two grids.
    rings.phi0 = {static_cast<double>(attempt)};
    integral(rings, {finer.t, finer.e, finer.b});
    agrees = is_small(mean_square(t, finer.t), mean_square(finer.t), sky.t) &&
             is_small(mean_square(e, finer.e) + mean_square(b, finer.b),
                      mean_square(finer.e) + mean_square(finer.b), sky.p);
    if (agrees && attempt == 1) return;
    const auto keep = [](const Alm& from, const AlmOut& to) {
      to.visit([&]<class Number>(const AlmSpan<Number>& own) {
        std::ranges::transform(from.values(), own.values().begin(),
                               [](Complex z) { return Number(z); });
      });
    };
    keep(finer.t, t);
    keep(finer.e, e);
    keep(finer.b, b);
  }
}

}  // namespace spinlens
