#include "lensing/fields/sky_power.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/harmonics/filters.hpp"

namespace spinlens {
namespace {

void add_spectrum(const std::vector<double>& cl, DegreePower& power) {
  for (std::size_t l = 0; l < std::min(cl.size(), power.size()); ++l) {
    power[l] += (2.0 * l + 1) / (4 * std::numbers::pi) * cl[l];
  }
}

// A potential's monopole deflects nothing, even where it is undefined.
DegreePower of_gradient(DegreePower power) {
  for (std::size_t l = 0; l < power.size(); ++l) power[l] = l == 0 ? 0 : l * (l + 1.0) * power[l];
  return power;
}

}  // namespace

DegreePower power_of(std::initializer_list<AlmView> fields, const Execution& execution) {
  DegreePower power;
  for (const AlmView& field : fields) {
    std::vector<double> cl(field.lmax() + 1);
    cross_spectrum(field, field, cl, execution);
    power.resize(std::max(power.size(), cl.size()));
    add_spectrum(cl, power);
  }
  return power;
}

DegreePower deflection_power(AlmView phi, AlmView curl, const Execution& execution) {
  return of_gradient(power_of({phi, curl}, execution));
}

double rms_of(const DegreePower& power) {
  return std::sqrt(std::accumulate(power.begin(), power.end(), 0.0));
}

SkyPower::SkyPower(const Sky& sky, const Execution& execution)
    : t(power_of({sky.cmb.t}, execution)),
      p(power_of({sky.cmb.e, sky.cmb.b}, execution)),
      d(deflection_power(sky.phi, sky.curl, execution)),
      modulation(power_of({sky.rotation}, execution)) {
  const DegreePower screening = power_of({sky.screening}, execution);
  modulation.resize(std::max(modulation.size(), screening.size()));
  for (std::size_t l = 0; l < modulation.size(); ++l) {
    modulation[l] = 4 * modulation[l] + (l < screening.size() ? screening[l] : 0);
  }
}

SkyPower::SkyPower(const Spectra& cl, const SkyModel& model)
    : t(cl.tt.size()), p(t), d(t), modulation(t) {
  add_spectrum(cl.tt, t);
  add_spectrum(cl.ee, p);
  add_spectrum(cl.bb, p);
  add_spectrum(cl.pp, d);
  add_spectrum(model.curl, d);
  add_spectrum(model.rotation, modulation);
  for (double& power : modulation) power *= 4;
  add_spectrum(model.screening, modulation);
  d = of_gradient(std::move(d));
}

}  // namespace spinlens
