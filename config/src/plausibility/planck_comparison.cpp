#include "plausibility/planck_comparison.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "config/plausibility.hpp"
#include "formats/names.hpp"

namespace spinlens::config {
namespace {

using Values = std::vector<double>;

constexpr int kLastTensorDegree = 1000;

// The median of given / model over the degrees in [first, last] where both are positive.
std::optional<double> median_ratio(const Values& given, const Values& model, int first, int last) {
  Values ratios;
  for (int l = first; l <= std::min(last, static_cast<int>(given.size()) - 1); ++l) {
    if (given[l] > 0 && model[l] > 0) ratios.push_back(given[l] / model[l]);
  }
  if (ratios.empty()) return std::nullopt;
  const auto middle = ratios.begin() + static_cast<std::ptrdiff_t>(ratios.size() / 2);
  std::nth_element(ratios.begin(), middle, ratios.end());
  return std::clamp(*middle, 1e-100, 1e100);
}

std::optional<LogRatio> measure_cmb(const Spectra& cl, const Spectra& model, int last) {
  for (const auto member : {&Spectra::tt, &Spectra::ee, &Spectra::bb}) {
    if (const auto offset = measure_log_ratio(cl.*member, model.*member, last)) return offset;
  }
  return std::nullopt;
}

// A few bad degrees are left for the covariance check, which can name them.
bool is_mostly_positive(const Spectra& c) {
  const int last = std::min(c.lmax(), kLastComparedDegree);
  int bad = 0;
  for (int l = 2; l <= last; ++l) {
    const bool has_negative_power =
        c.tt[l] < 0 || c.ee[l] < 0 || c.pp[l] < 0 || c.bb[l] < -1e-6 * c.ee[l];
    const bool is_overcorrelated =
        c.te[l] * c.te[l] > 1.1 * c.tt[l] * c.ee[l] || c.tp[l] * c.tp[l] > 1.1 * c.tt[l] * c.pp[l];
    if (has_negative_power || is_overcorrelated || (c.ee[l] > 0 && c.bb[l] > 3 * c.ee[l])) ++bad;
  }
  return 5 * bad <= last - 1;
}

// Tensors alone give B about as much power as E, however the table is scaled.
bool has_tensor_b_modes(const Spectra& cl) {
  return median_ratio(cl.bb, planck2018_tensor_spectra().bb, 2, 200) &&
         median_ratio(cl.bb, cl.ee, 2, 200).value_or(1) > 0.3;
}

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

std::optional<LogRatio> measure_log_ratio(const Values& given, const Values& model, int last) {
  Values logs;
  for (int first = 2; first <= last; first *= 2) {
    const auto ratio = median_ratio(given, model, first, std::min(2 * first - 1, last));
    if (ratio) logs.push_back(std::log10(*ratio));
  }
  if (logs.empty()) return std::nullopt;
  const auto count = static_cast<double>(logs.size());
  const double mean = std::accumulate(logs.begin(), logs.end(), 0.0) / count;
  double squares = 0;
  for (const double value : logs) squares += (value - mean) * (value - mean);
  return LogRatio{mean, std::sqrt(squares / count), static_cast<int>(logs.size())};
}

PlanckComparison compare_with_planck(const Spectra& cl) {
  const Spectra& scalars = planck2018_spectra();
  const Spectra& tensors = planck2018_tensor_spectra();

  PlanckComparison comparison;
  comparison.cmb = measure_cmb(cl, scalars, kLastComparedDegree);
  comparison.phi = measure_log_ratio(cl.pp, scalars.pp, kLastComparedDegree);
  const auto as_tensor = measure_cmb(cl, tensors, kLastTensorDegree);
  if (has_tensor_b_modes(cl) && (!comparison.cmb || as_tensor->shape < comparison.cmb->shape)) {
    comparison.cmb = as_tensor;
    comparison.is_tensor = true;
  }

  const Spectra& model = comparison.is_tensor ? tensors : scalars;
  const auto tt = measure_log_ratio(cl.tt, model.tt, kLastTensorDegree);
  const auto ee = measure_log_ratio(cl.ee, model.ee, kLastTensorDegree);
  comparison.is_coherent =
      is_mostly_positive(cl) && !(tt && ee && std::abs(ee->level - tt->level) > 1);
  return comparison;
}

bool has_lensing_b_modes(const Spectra& cl) {
  int last = std::min(cl.lmax(), 1500);
  while (last > 0 && cl.bb[last] <= 0) --last;
  if (last < 16) return false;
  const int first = 2 * last / 3;
  const Values& tensor = planck2018_tensor_spectra().bb;

  // Ascribe all the power at low degrees to tensors, and allow for their tilt. A short table must
  // use the reionization bump, and so allow for the optical depth too.
  const bool is_long = last >= 200;
  const double r = is_long ? 3 * median_ratio(cl.bb, tensor, 30, 100).value_or(0)
                           : 10 * median_ratio(cl.bb, tensor, 2, 5).value_or(0);
  Values excess(last + 1), lensing(last + 1);
  int exceeding = 0;
  for (int l = first; l <= last; ++l) {
    // Within 30% of the C_l of lensing's B-modes in the Planck cosmology, up to l = 1500.
    lensing[l] = 2.1e-6 / (1 + std::pow(l / 750.0, 3));
    excess[l] = cl.bb[l] - r * tensor[l];
    if (excess[l] > 0) ++exceeding;
  }
  const double share = median_ratio(excess, lensing, first, last).value_or(0);
  return 2 * exceeding > last - first && share > 0.05 && share < 20;
}

double low_degree_t_phi_correlation(const Spectra& cl) {
  double sum = 0;
  int count = 0;
  for (int l = 2; l <= std::min(cl.lmax(), 20); ++l) {
    if (!(cl.tt[l] * cl.pp[l] > 0)) continue;
    sum += cl.tp[l] / std::sqrt(cl.tt[l] * cl.pp[l]);
    ++count;
  }
  return count > 0 ? sum / count : 0;
}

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
