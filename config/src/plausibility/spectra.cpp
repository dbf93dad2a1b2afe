#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "config/plausibility.hpp"
#include "formats/names.hpp"
#include "plausibility/planck_comparison.hpp"

namespace spinlens::config {
namespace {

// In powers of ten: the scatter of a real cosmology about Planck's shape, and a level that is
// nearer to another unit than to any rescaling.
constexpr double kSameShape = 0.3;
constexpr double kOtherUnit = 2.5;

struct UnitLevel {
  double level;
  std::string_view words;
};

constexpr std::array kUnitLevels{UnitLevel{0, "in muK^2"}, UnitLevel{-6, "in mK^2"},
                                 UnitLevel{-12, "in K^2"}, UnitLevel{-12.87, "without dimension"},
                                 UnitLevel{12.87, "multiplied by T_CMB^2 twice"}};

UnitLevel nearest_unit(double level) {
  const auto distance = [&](const UnitLevel& unit) { return std::abs(unit.level - level); };
  return std::ranges::min(kUnitLevels, {}, distance);
}

// How the spectrum differs from raw C_l in muK^2, in words that go on from its name.
std::optional<std::string> scaling_slip(const Spectra& cl, Spectrum spectrum) {
  const bool is_tensor = has_tensor_b_modes(cl);
  const int last = is_tensor ? kLastTensorDegree : kLastComparedDegree;
  const auto against = [&](int power) {
    const auto member = kSpectrumMembers[spectrum];
    auto model = (is_tensor ? planck2018_tensor_spectra() : planck2018_spectra()).*member;
    for (int l = 2; l <= std::min(last, cl.lmax()); ++l) {
      model[l] *= std::pow(l * (l + 1.0) / (2 * std::numbers::pi), power);
    }
    return measure_log_ratio(cl.*member, model, last).value_or(LogRatio{});
  };
  const LogRatio raw = against(0);
  if (raw.octaves < 3) return std::nullopt;

  for (const int power : {1, -1}) {
    const LogRatio scaled = against(power);
    const UnitLevel unit = nearest_unit(scaled.level);
    // r is free, so the level of tensor modes says little.
    const bool fits_level = is_tensor || std::abs(scaled.level - unit.level) < 1;
    if (scaled.shape > kSameShape || 2 * scaled.shape > raw.shape || !fits_level) continue;
    if (power < 0) return "looks like raw C_l that were divided by l(l+1)/2pi";
    return fmt::format("looks like l(l+1)C_l/2pi{}{}", is_tensor ? "" : " ",
                       is_tensor ? "" : unit.words);
  }
  if (raw.shape > kSameShape) return std::nullopt;
  if (is_tensor ? raw.level > -7 && raw.level < kOtherUnit : std::abs(raw.level) < kOtherUnit) {
    return std::nullopt;
  }
  const UnitLevel unit = nearest_unit(raw.level);
  const bool is_known = !is_tensor && std::abs(raw.level - unit.level) < 1;
  return fmt::format("has {:.2g} times the power of {}{}{}", std::pow(10.0, raw.level),
                     is_tensor ? "tensor modes with r = 1" : "Planck 2018's",
                     is_known ? ", as if it were " : "", is_known ? unit.words : "");
}

// Polarization has no l = 0 or 1, so a CMB with the quadrupole's power there has lost two rows.
bool starts_at_quadrupole(const Spectra& cl) {
  const auto ratio = measure_log_ratio(cl.ee, planck2018_spectra().ee, kLastComparedDegree);
  if (!ratio || ratio->octaves < 3 || ratio->shape > 2 * kSameShape) return false;
  return cl.ee[0] > cl.ee[1] && cl.ee[1] > cl.ee[2] && cl.tt[0] > cl.tt[1] && cl.tt[1] > cl.tt[2];
}

void note_unusual_levels(const Spectra& cl, const std::string& name, Diagnostics& diagnostics) {
  const PlanckComparison comparison = compare_with_planck(cl);
  const auto note = [&](std::string_view what, const std::optional<LogRatio>& ratio) {
    if (!ratio || std::abs(ratio->level) < std::log10(3.0)) return;
    diagnostics.notes.push_back(
        fmt::format("{}: read this way, {} has about {:.2g} times the power of Planck 2018's", name,
                    what, std::pow(10.0, ratio->level)));
  };
  if (!comparison.is_tensor) note("the CMB", comparison.cmb);
  note("the lensing potential", comparison.phi);
}

}  // namespace

Diagnostics check_spectra(const Spectra& cl, const std::string& name, std::string_view advice) {
  std::vector<std::string> slips;
  for (const Spectrum spectrum : {kTT, kEE, kBB}) {
    // Only tensor modes give BB a shape to go by.
    if (!slips.empty() || (spectrum == kBB && !has_tensor_b_modes(cl))) break;
    if (const auto slip = scaling_slip(cl, spectrum)) {
      slips.push_back(fmt::format("{} {}", kSpectrumNames[spectrum], *slip));
    }
  }
  if (const auto slip = potential_slip(cl.pp, LensField::potential)) slips.push_back("PP " + *slip);
  if (slips.empty() && starts_at_quadrupole(cl)) {
    slips.emplace_back("EE has power at l = 0 and 1, as if the values started at l = 2");
  }
  if (const double correlation = low_degree_t_phi_correlation(cl);
      slips.empty() && correlation != 0 && std::abs(correlation) < 1e-4) {
    slips.push_back(
        fmt::format("T and phi are correlated by only {:.1g} at low l, where 0.2 is "
                    "usual, as if TP had another unit",
                    correlation));
  }

  Diagnostics diagnostics;
  note_unusual_levels(cl, name, diagnostics);
  if (slips.empty()) return diagnostics;
  diagnostics.warnings.push_back(fmt::format("{}: {}{}. {}", name, slips.front(),
                                             slips.size() > 1 ? ". " + slips.back() : "", advice));
  return diagnostics;
}

Spectra in_microkelvin(Spectra cl) {
  const std::optional<LogRatio> cmb = compare_with_planck(cl).cmb;
  if (!cmb || cmb->shape > kSameShape) return cl;
  const double per_unit = std::pow(10.0, -nearest_unit(cmb->level).level / 2);
  for (const Spectrum spectrum : kAllSpectra) {
    const int temperatures = spectrum < kPP ? 2 : spectrum > kPP ? 1 : 0;
    for (double& value : cl.*kSpectrumMembers[spectrum]) value *= std::pow(per_unit, temperatures);
  }
  return cl;
}

}  // namespace spinlens::config
