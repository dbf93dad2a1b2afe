#include "lensing/operators/refinement.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "lensing/operators/aliasing.hpp"

namespace spinlens {

namespace {

// The mean square over the sphere of a field, or of its difference from another.
double mean_square(AlmView a, AlmView minus = {}) {
  double sum = 0;
  for (std::size_t i = 0; i < a.values().size(); ++i) {
    const double square = std::norm(a.values()[i] - (minus.empty() ? 0 : minus.values()[i]));
    sum += std::cmp_greater(i, a.lmax()) ? 2 * square : square;
  }
  return sum / (4 * std::numbers::pi);
}

}  // namespace

void refine(int degree, const Integral& integral, const SkyPower& sky, const LensOptions& options,
            const Teb<AlmRef>& result) {
  // Interpolation leaves a difference too.
  const double tolerance = (options.alm_epsilon + options.epsilon) / 2;
  // The result may hold little of the sky's power, or more after a screening.
  const auto is_small = [&](double change, double found, const DegreePower& given) {
    return !(std::sqrt(change) > tolerance * std::max(std::sqrt(found), rms_of(given) / 2));
  };
  const auto like = [](const AlmRef& field) { return field.empty() ? Alm() : Alm(field.lmax()); };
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
    std::ranges::copy(finer.t.values(), t.values().begin());
    std::ranges::copy(finer.e.values(), e.values().begin());
    std::ranges::copy(finer.b.values(), b.values().begin());
  }
}

}  // namespace spinlens
