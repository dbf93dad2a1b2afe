#include "plausibility/clusters.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/transform.hpp>

namespace spinlens::config {
namespace {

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

// Between the octave that ends at `last` and the second below it.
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

}  // namespace

std::optional<double> large_scale_slope(const std::vector<double>& cl) {
  if (std::ssize(cl) <= kLeastBandLimit) return std::nullopt;
  const double slope = slope_up_to(cl, last_large_scale(cl));
  return std::isfinite(slope) ? std::optional(slope) : std::nullopt;
}

std::optional<Clusters> find_clusters(AlmIn potential, int lmax) {
  std::vector<double> cl(lmax + 1);
  cross_spectrum(potential, potential, cl, {.threads = 1});
  const auto is_finite = [](double power) { return std::isfinite(power); };
  if (lmax < kLeastBandLimit || !std::all_of(cl.begin() + 2, cl.end(), is_finite))
    return std::nullopt;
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

}  // namespace spinlens::config
