#include "lensing/fields/sky_power.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/lensing/modulations.hpp>

namespace spinlens {
namespace {

void add_spectrum(const std::vector<double>& cl, DegreePower& power, double gain = 1) {
  for (std::size_t l = 0; l < std::min(cl.size(), power.size()); ++l) {
    power[l] += gain * gain * ((2.0 * l + 1) / (4 * std::numbers::pi) * cl[l]);
  }
}

// A potential's monopole deflects nothing, even where it is undefined.
DegreePower of_gradient(DegreePower power) {
  for (std::size_t l = 0; l < power.size(); ++l) power[l] = l == 0 ? 0 : l * (l + 1.0) * power[l];
  return power;
}

}  // namespace

double rms_of(const DegreePower& power) {
  return std::sqrt(std::accumulate(power.begin(), power.end(), 0.0));
}

SkyPower::SkyPower(const SkyFields& sky, const Execution& execution) {
  const auto add = [&](const std::string& name, DegreePower& power, double gain = 1) {
    std::vector<double> cl(sky(name).lmax() + 1);
    cross_spectrum(sky(name), sky(name), cl, execution);
    power.resize(std::max(power.size(), cl.size()));
    add_spectrum(cl, power, gain);
  };
  add("T", t);
  for (const char* name : {"E", "B"}) add(name, p);
  for (const char* name : {"phi", "curl"}) add(name, d);
  d = of_gradient(std::move(d));
  for (const Modulation& one : modulations()) add(std::string(one.name), modulation, one.gain);
}

SkyPower::SkyPower(const Spectra& cl, const SkyModel& model)
    : t(cl.tt.size()), p(t), d(t), modulation(t) {
  add_spectrum(cl.tt, t);
  add_spectrum(cl.ee, p);
  add_spectrum(cl.bb, p);
  add_spectrum(cl.pp, d);
  add_spectrum(model.curl, d);
  for (const auto& [name, own] : model.modulations) {
    add_spectrum(own, modulation, modulation_named(name).gain);
  }
  d = of_gradient(std::move(d));
}

}  // namespace spinlens
