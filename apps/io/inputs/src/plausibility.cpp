#include "plausibility.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include <spinlens/lensing/spectra.hpp>

#include "fits_input.hpp"

namespace spinlens::inputs {
namespace {

struct Unit {
  config::CmbUnit unit;
  std::string_view name;
  double microkelvin;
};

constexpr std::array kUnits{Unit{config::CmbUnit::microkelvin, "uK", 1},
                            Unit{config::CmbUnit::millikelvin, "mK", 1e3},
                            Unit{config::CmbUnit::kelvin, "K", 1e6}};

// Half way, on a logarithmic scale, from one unit to the next.
constexpr double kSuspiciousRatio = 31.6;

const Unit& unit_info(config::CmbUnit unit) { return kUnits.at(static_cast<std::size_t>(unit)); }

// From "K_CMB", "muK", "uKcmb" and the like.
const Unit* parse_unit(std::string_view text) {
  std::string name = folded(text);
  name.erase(std::min(name.find_first_of("_ "), name.size()));
  if (name.ends_with("cmb")) name.erase(name.size() - 3);
  if (name == "muk" || name == "microk") name = "uk";
  for (const Unit& unit : kUnits) {
    if (name == folded(unit.name)) return &unit;
  }
  return nullptr;
}

// Over l from 2 to lmax: that of a field, and that which a spectrum predicts.
struct Rms {
  double found = 0, expected = 0;
};

Rms compare_rms(AlmView alm, const std::vector<double>& spectrum, int lmax, bool of_gradient) {
  lmax = std::min({lmax, alm.lmax(), static_cast<int>(spectrum.size()) - 1});
  const auto weight = [&](int l) { return of_gradient ? l * (l + 1.0) : 1.0; };
  double found = 0, expected = 0;
  for (int m = 0; m <= lmax; ++m) {
    for (int l = std::max(m, 2); l <= lmax; ++l) {
      found += (m == 0 ? 1 : 2) * weight(l) * std::norm(alm(l, m));
    }
  }
  for (int l = 2; l <= lmax; ++l) expected += (2 * l + 1) * weight(l) * spectrum[l];
  constexpr double kSphere = 4 * std::numbers::pi;
  return {std::sqrt(found / kSphere), std::sqrt(expected / kSphere)};
}

}  // namespace

double microkelvin_per(config::CmbUnit unit) { return unit_info(unit).microkelvin; }

void check_cmb_unit(const Teb<AlmView>& cmb, int lmax, config::CmbUnit unit,
                    std::string_view file_unit, FileDiagnostics& diagnostics) {
  const Unit& assumed = unit_info(unit);
  if (const Unit* stated = parse_unit(file_unit); stated != nullptr && stated != &assumed) {
    diagnostics.warn("unit",
                     fmt::format("says that its unit is {0}, but is read as {1}. If the file "
                                 "is right, set input.cmb_unit: {0}.",
                                 stated->name, assumed.name));
    return;
  }
  const Rms t = compare_rms(cmb.t, planck2018_spectra().tt, lmax, false);
  const Rms rms = t.found > 0 ? t : compare_rms(cmb.e, planck2018_spectra().ee, lmax, false);
  const auto is_plausible = [&](const Unit& as) {
    const double ratio = rms.found / rms.expected * as.microkelvin / assumed.microkelvin;
    return ratio > 1 / kSuspiciousRatio && ratio < kSuspiciousRatio;
  };
  if (rms.found == 0 || is_plausible(assumed)) return;
  const auto* better = std::find_if(kUnits.begin(), kUnits.end(), is_plausible);
  diagnostics.warn(
      "unit",
      fmt::format(
          "read as {} has an rms of {:.3g} uK in {}, where the real sky has {:.3g} uK. {}",
          assumed.name, rms.found, t.found > 0 ? "T" : "E", rms.expected,
          better == kUnits.end()
              ? "Check its unit, and input.cmb_unit."
              : fmt::format("Its unit may be {0}: set input.cmb_unit: {0}.", better->name)));
}

void check_deflection(AlmView potential, int lmax, FileDiagnostics& diagnostics) {
  constexpr double kArcminPerRadian = 180 * 60 / std::numbers::pi;
  const Rms rms = compare_rms(potential, planck2018_spectra().pp, lmax, true);
  if (rms.found <= kSuspiciousRatio * rms.expected) return;
  diagnostics.warn(
      "deflection",
      fmt::format("deflects by an rms of {:.3g} arcmin, where the real sky has {:.3g}. "
                  "Does it hold the field that this key asks for?",
                  rms.found * kArcminPerRadian, rms.expected * kArcminPerRadian));
}

}  // namespace spinlens::inputs
