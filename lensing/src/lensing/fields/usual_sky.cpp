#include "lensing/fields/usual_sky.hpp"

#include <algorithm>
#include <cmath>

namespace spinlens {

DegreePower usual_cmb_power(int lmax) {
  constexpr double kDamping = 370;
  DegreePower power(lmax + 1);
  for (int l = 0; l <= lmax; ++l) power[l] = std::exp(-l / kDamping) * l * l;
  return power;
}

DegreePower usual_deflection_power(int lmax) {
  constexpr double kPeak = 100;
  DegreePower power(lmax + 1);
  for (int l = 0; l <= lmax; ++l) power[l] = 1 / ((kPeak + l) * (kPeak + l));
  return power;
}

void follow_spectrum(TablePlan& plan, DegreePower usual,
                     std::initializer_list<const DegreePower*> fields) {
  // Room for a sky's own scatter.
  constexpr double kShare = 0.75;
  // Below this, the power of some degrees may have underflowed.
  constexpr double kFaintest = 1e-100;
  TablePlan narrowed = plan;
  narrowed.epsilon *= kShare;
  const StencilSize stencil(plan.pass.kmax(), narrowed.epsilon, plan.sampling, usual,
                            narrowed.stencil_precision());
  const auto is_served = [&](const DegreePower* power) {
    return power->empty() || (rms_of(*power) > kFaintest && stencil.error(*power) <= plan.epsilon);
  };
  if (!std::all_of(fields.begin(), fields.end(), is_served)) return;
  plan.epsilon *= kShare;
  plan.power = std::move(usual);
}

}  // namespace spinlens
