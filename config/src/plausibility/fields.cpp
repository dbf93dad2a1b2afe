#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/transform.hpp>

#include "config/plausibility.hpp"
#include "plausibility/planck_comparison.hpp"

namespace spinlens::config {
namespace {

using PowerSpectrum = std::vector<double>;

// Of an rms: half way, on a logarithmic scale, from one unit to the next.
constexpr double kSuspiciousRatio = 31.6;

// C_l from every low order and a sample of the others, so that a check costs next to nothing.
PowerSpectrum sampled_spectrum(AlmIn alm, int lmax) {
  constexpr int kDenseOrders = 64;
  constexpr int kStride = 16;
  lmax = std::min({lmax, alm.lmax(), planck2018_spectra().lmax()});
  PowerSpectrum cl(lmax + 1);
  const auto add_order = [&](int m, double weight) {
    for (int l = std::max(m, 2); l <= lmax; ++l) {
      const Complex a = alm(l, m);
      cl[l] += weight * (a.real() * a.real() + (m > 0 ? a.imag() * a.imag() : 0));
    }
  };
  for (int m = 0; m < kDenseOrders; ++m) add_order(m, m == 0 ? 1 : 2);
  for (int m = kDenseOrders + kStride / 2; m <= lmax; m += kStride) add_order(m, 2 * kStride);
  for (int l = 0; l <= lmax; ++l) cl[l] /= 2 * l + 1;
  return cl;
}

// From l = 2: that of a field, and that of Planck's sky over all degrees or those with power.
struct Rms {
  double found = 0, expected = 0, expected_where_found = 0;
};

Rms compare_rms(const PowerSpectrum& cl, const PowerSpectrum& planck, bool of_gradient) {
  Rms rms;
  for (int l = 2; l < std::min(std::ssize(cl), std::ssize(planck)); ++l) {
    const double weight = (2 * l + 1) * (of_gradient ? l * (l + 1.0) : 1) / (4 * std::numbers::pi);
    rms.found += weight * std::max(cl[l], 0.0);
    rms.expected += weight * planck[l];
    if (cl[l] > 0) rms.expected_where_found += weight * planck[l];
  }
  return {std::sqrt(rms.found), std::sqrt(rms.expected), std::sqrt(rms.expected_where_found)};
}

// The power of the field, relative to that of its potential.
double power_per_potential(LensField field, int l) {
  const double ll = l * (l + 1.0);
  if (field == LensField::deflection) return ll;
  return field == LensField::convergence ? ll * ll / 4 : 1;
}

std::string_view field_words(LensField field) {
  return std::array{"a potential phi", "a deflection sqrt(l(l+1)) phi",
                    "a convergence l(l+1) phi / 2", "a curl potential"}
      .at(static_cast<std::size_t>(field));
}

// What the input resembles far more than it does the field that it is meant to be.
std::optional<std::string_view> mistaken_for(const PowerSpectrum& cl, LensField meant) {
  const Spectra& planck = planck2018_spectra();
  const int last = std::min(static_cast<int>(cl.size()) - 1, kLastShapeDegree);
  const auto against = [&](const auto& power) {
    PowerSpectrum model(last + 1);
    for (int l = 2; l <= last; ++l) model[l] = power(l) / power_per_potential(meant, l);
    return measure_log_ratio(cl, model, last).value_or(LogRatio{});
  };
  const auto as = [&](LensField field) {
    return against([&](int l) { return planck.pp[l] * power_per_potential(field, l); });
  };
  const LogRatio right = as(meant);
  if (right.octaves < 3) return std::nullopt;

  // In powers of ten. Sources at low redshift have a tenth of the CMB's power, and another slope.
  std::optional<std::string_view> best;
  double least_misfit = std::hypot(right.level, right.shape) / 2;
  const auto consider = [&](std::string_view words, const LogRatio& ratio, double tolerance) {
    const double misfit = std::hypot(ratio.level, ratio.shape);
    if (misfit < std::min(least_misfit, tolerance) && ratio.shape < 0.6 * right.shape) {
      least_misfit = misfit;
      best = words;
    }
  };
  using enum LensField;
  for (const LensField field : {potential, deflection, convergence}) {
    consider(field_words(field), as(field), 1.5);
  }
  // Over fewer octaves, a faint potential can pass for a temperature in K.
  if (right.octaves < 5) return best;
  for (const double unit : {1.0, 1e6, kCmbMicrokelvin}) {
    const auto temperature = [&](int l) { return planck.tt[l] / (unit * unit); };
    consider("the CMB's temperature", against(temperature), 0.35);
  }
  return best;
}

// A curl has no known size. But a rotation's spectrum is l^4 / 4 times its potential's, and so
// climbs steeply past that of phi, which no real curl reaches.
bool looks_like_rotation(const PowerSpectrum& cl) {
  const PowerSpectrum& phi = planck2018_spectra().pp;
  int top = std::min(static_cast<int>(cl.size()) - 1, kLastShapeDegree);
  while (top > 0 && !(cl[top] > 0)) --top;
  if (top < 16) return false;
  const auto ratio_below = [&](int last) {
    double sum = 0;
    for (int l = last / 2; l <= last; ++l) sum += cl[l] / phi[l];
    const int count = last - last / 2 + 1;
    return sum / count;
  };
  // Over two octaves a power of l^3 gains 64.
  return ratio_below(top) > 1 && ratio_below(top / 4) > 0 &&
         ratio_below(top) > 64 * ratio_below(top / 4);
}

// A few clusters have neither the spectrum nor the rms of the whole sky's matter. What is known of
// them is that on large scales they are point masses, whose kappa_lm do not change with l.
struct Clusters {
  double peak_convergence;
  // The solid angle pi theta_E^2 of one point mass with the same power on large scales.
  double mass;
  // The power of l with which kappa_lm changes towards the last degree.
  double small_scale_slope;
};

constexpr int kLeastBandLimit = 15;

int last_large_scale(const std::vector<double>& cl) {
  return std::min(static_cast<int>(cl.size()) - 1, 31);
}

double kappa_per_phi(int l) { return l * (l + 1) / 2.0; }

// The rms of kappa_lm over the degrees above last / 2, from the potential's C_l.
double kappa_in_octave(const std::vector<double>& cl, int last) {
  double sum = 0;
  for (int l = last / 2 + 1; l <= last; ++l) sum += cl[l] * std::pow(kappa_per_phi(l), 2);
  const int count = last - last / 2;
  return std::sqrt(sum / count);
}

// The power of l with which kappa_lm changes, between the octave that ends at `last` and the second
// below it. Up to l = 31 it is 0 for point masses and about 0.2 for the real sky.
double slope_up_to(const std::vector<double>& cl, int last) {
  return std::log2(kappa_in_octave(cl, last) / kappa_in_octave(cl, last / 4)) / 2;
}

template <class Filter>
std::vector<double> filtered_map(AlmIn potential, int lmax, const Filter& filter) {
  std::vector<double> factors(lmax + 1);
  for (int l = 2; l <= lmax; ++l) factors[l] = filter(l);
  Alm filtered(lmax);
  filter_alm(potential, factors, filtered, "the potential", {.threads = 1});
  const Geometry grid(Healpix{lmax / 3 + 1});
  std::vector<double> map(grid.pixel_count());
  alm2map(RealFields<AlmView>{{0, filtered}}, grid, {map, 1}, {.epsilon = 1e-3}, {.threads = 1});
  return map;
}

double skewness(const std::vector<double>& map) {
  double squares = 0;
  double cubes = 0;
  for (const double value : map) {
    squares += value * value;
    cubes += value * value * value;
  }
  return cubes / squares * std::sqrt(static_cast<double>(map.size()) / squares);
}

// Of the degrees up to `lmax`, if the potential is made of isolated peaks. It takes two transforms.
std::optional<Clusters> find_clusters(AlmIn potential, int lmax) {
  std::vector<double> cl(lmax + 1);
  cross_spectrum(potential, potential, cl, {.threads = 1});
  const auto is_finite = [](double power) { return std::isfinite(power); };
  if (!std::all_of(cl.begin() + 2, cl.end(), is_finite)) return std::nullopt;
  while (lmax > kLeastBandLimit && cl[lmax] == 0) --lmax;

  // With a white spectrum, peaks stand out whatever their profile. A Gaussian field has a skewness
  // of about 2 / lmax.
  const auto white = [&](int l) { return cl[l] > 0 ? 1 / std::sqrt(cl[l]) : 0; };
  const double skew = std::abs(skewness(filtered_map(potential, lmax, white)));
  if (!(skew > std::max(0.5, 12.0 / lmax))) return std::nullopt;
  const auto [least, most] = std::ranges::minmax(filtered_map(potential, lmax, kappa_per_phi));
  return Clusters{std::max(-least, most),
                  std::sqrt(4 * std::numbers::pi) * kappa_in_octave(cl, last_large_scale(cl)),
                  slope_up_to(cl, lmax)};
}

// `slope` is that on large scales, which each derivative too many raises by one.
std::optional<std::string> cluster_slip(const Clusters& clusters, double slope, LensField meant) {
  constexpr double kMostConvergence = 10;
  // That of a small galaxy.
  constexpr double kLeastMass = 1e-11;
  const auto say = [&](std::string_view verdict) {
    return fmt::format("has isolated peaks, whose convergence reaches {:.3g}. {}",
                       clusters.peak_convergence, verdict);
  };
  const bool is_too_strong = clusters.peak_convergence > kMostConvergence;
  // A potential that is tapered to a patch rises on large scales too, but not on small ones.
  const bool is_other =
      slope < -0.5 || (slope > 0.5 && (is_too_strong || clusters.small_scale_slope > 0.3));
  const auto other = static_cast<LensField>(static_cast<int>(meant) + std::lround(slope));
  if (is_other && other >= LensField::potential && other <= LensField::convergence) {
    return say(fmt::format("It has the power of {}, but must be {}", field_words(other),
                           field_words(meant)));
  }
  if (!is_too_strong && clusters.mass > kLeastMass) return std::nullopt;
  return say(fmt::format("Check that it is {}", field_words(meant)));
}

}  // namespace

std::optional<std::string> potential_slip(const std::vector<double>& cl, LensField meant) {
  const Rms rms = compare_rms(cl, planck2018_spectra().pp, true);
  // Whoever uses the values refuses those that are not finite.
  if (rms.found == 0 || !std::isfinite(rms.found)) return std::nullopt;
  constexpr double kArcminPerRadian = 180 * 60 / std::numbers::pi;
  const auto say = [&](double expected, std::string_view verdict) {
    return fmt::format("deflects by an rms of {:.3g} arcmin, where the real sky has {:.3g}. {}",
                       rms.found * kArcminPerRadian, expected * kArcminPerRadian, verdict);
  };
  const bool is_curl = meant == LensField::curl;
  std::optional<std::string_view> other = is_curl ? std::nullopt : mistaken_for(cl, meant);
  if (is_curl && looks_like_rotation(cl)) other = "a rotation l(l+1) Omega / 2";
  if (other) {
    return say(rms.expected,
               fmt::format("It has the power of {}, but must be {}", *other, field_words(meant)));
  }
  const std::string question = fmt::format("Check that it is {}", field_words(meant));
  if (rms.found > kSuspiciousRatio * rms.expected) return say(rms.expected, question);
  if (!is_curl && kSuspiciousRatio * rms.found < rms.expected_where_found) {
    return say(rms.expected_where_found, question);
  }
  return std::nullopt;
}

std::optional<std::string> potential_slip(AlmIn potential, int lmax, LensField meant) {
  const PowerSpectrum cl = sampled_spectrum(potential, lmax);
  std::optional<std::string> slip = potential_slip(cl, meant);
  if (meant == LensField::curl || std::ssize(cl) <= kLeastBandLimit) return slip;
  const double slope = slope_up_to(cl, last_large_scale(cl));
  // A field that is like the real sky is spared the search for clusters.
  if (!std::isfinite(slope) || (!slip && std::abs(slope) < 0.5)) return slip;
  const int last = std::min(static_cast<int>(cl.size()) - 1, kLastShapeDegree);
  const std::optional<Clusters> clusters = find_clusters(potential, last);
  return clusters ? cluster_slip(*clusters, slope, meant) : slip;
}

std::optional<std::string> cmb_unit_slip(const Teb<AlmView>& cmb, int lmax, CmbUnit unit) {
  const Spectra& planck = planck2018_spectra();
  const Rms t = compare_rms(sampled_spectrum(cmb.t, lmax), planck.tt, false);
  const Rms e = compare_rms(sampled_spectrum(cmb.e, lmax), planck.ee, false);
  const Rms& rms = t.found > 0 ? t : e;
  if (rms.found == 0) return std::nullopt;
  // In powers of ten: how far the rms would lie from the real sky's in another unit.
  const auto misfit = [&](CmbUnit as) {
    return std::abs(
        std::log10(rms.found / rms.expected * microkelvin_per(as) / microkelvin_per(unit)));
  };
  const CmbUnit best = std::ranges::min(kCmbUnits, {}, misfit);
  const auto say = [&](std::string_view advice) {
    return fmt::format(
        "read as {} has an rms of {:.3g} uK in {}, where the real sky has {:.3g} uK. {}",
        unit_name(unit), rms.found, t.found > 0 ? "T" : "E", rms.expected, advice);
  };
  const std::string other_unit =
      fmt::format("Its unit may be {0}: set input.cmb_unit: {0}.", unit_name(best));
  if (const double limit = std::log10(kSuspiciousRatio); misfit(unit) > limit) {
    return say(misfit(best) < limit ? other_unit : "Check its unit, and input.cmb_unit.");
  }
  // K and Delta T / T differ by so little that only a sky much like ours tells them apart.
  constexpr double kLikeOurs = 0.1;
  if (best != unit && misfit(best) < kLikeOurs) return say(other_unit);
  if (t.found == 0 || e.found < 3 * t.found) return std::nullopt;
  return fmt::format(
      "has an rms of {:.3g} uK in T and {:.3g} uK in E. Its fields must be T, E "
      "and B, in that order and in one unit",
      t.found, e.found);
}

bool looks_lensed(AlmIn b, int lmax) {
  Spectra cl{.bb = sampled_spectrum(b, lmax)};
  cl.resize(static_cast<int>(cl.bb.size()) - 1);
  return has_lensing_b_modes(cl);
}

}  // namespace spinlens::config
