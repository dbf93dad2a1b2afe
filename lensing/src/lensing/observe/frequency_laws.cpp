#include <cmath>

#include <spinlens/lensing/foregrounds.hpp>

namespace spinlens {
namespace {

constexpr double kBoltzmann = 1.380649e-23;
constexpr double kGhzPerKelvin = kBoltzmann / 6.62607015e-34 / 1e9;
constexpr double kLightSpeed = 299792458;
// The temperature that Planck's and PySM's conversions assume.
constexpr double kCmbKelvin = 2.7255;

// h nu / k T
double photon_energy(double ghz, double kelvin) { return ghz / (kGhzPerKelvin * kelvin); }

}  // namespace

double cmb_per_rayleigh_jeans(double ghz) {
  const double half = photon_energy(ghz, kCmbKelvin) / 2;
  return std::pow(std::sinh(half) / half, 2);
}

double cmb_per_megajansky(double ghz) {
  // I = 2 k T / wavelength^2, and a megajansky is 1e-20 W / m^2 / Hz.
  const double wavelength = kLightSpeed / (1e9 * ghz);
  return 1e6 * 1e-20 * wavelength * wavelength / (2 * kBoltzmann) * cmb_per_rayleigh_jeans(ghz);
}

double FrequencyLaw::at(double ghz) const {
  if (kind == Law::cmb) return 1;
  if (kind == Law::tsz) {
    const double x = photon_energy(ghz, kCmbKelvin);
    return 1e6 * kCmbKelvin * (x / std::tanh(x / 2) - 4);
  }
  double ratio = std::pow(ghz / reference_ghz, beta);
  if (kind == Law::dust) {
    ratio *= ghz / reference_ghz * std::expm1(photon_energy(reference_ghz, temperature_k)) /
             std::expm1(photon_energy(ghz, temperature_k));
  }
  return ratio * cmb_per_rayleigh_jeans(ghz) / cmb_per_rayleigh_jeans(reference_ghz);
}

}  // namespace spinlens
