// The taper follows the footprint after smoothing, which works on any grid and needs no distances.

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/rings.hpp>
#include <spinlens/core/transform.hpp>
#include <spinlens/lensing/pseudo_cl.hpp>

#include "core/transforms/checks.hpp"

namespace spinlens {
namespace {

// The first width of the smoothing that is tried, over the square root of the footprint's area.
constexpr double kWidestTaper = 0.06;
// The width is halved until the weight keeps this share of the area.
constexpr double kLeastMeanWeight = 0.6;
// The smoothed footprint is 1/2 on a straight edge, and 1 far inside.
constexpr double kTaperStart = 0.55, kTaperEnd = 0.99;

double taper(double smoothed) {
  const double x = std::clamp((smoothed - kTaperStart) / (kTaperEnd - kTaperStart), 0.0, 1.0);
  return x * x * (3 - 2 * x);
}

}  // namespace

std::vector<double> pixel_areas(const Geometry& grid) {
  std::vector<double> areas(grid.pixel_count());
  for (const Ring& ring : rings_of(grid)) {
    store_ring(ring, std::vector(ring.count, ring.pixel_area).data(), areas.data());
  }
  return areas;
}

std::vector<double> apodized_weight(const Geometry& grid, std::span<const double> footprint,
                                    const Execution& execution) {
  check_map_size(footprint.size(), 1, grid);
  std::vector<double> areas = pixel_areas(grid);
  const double pixel = std::sqrt(areas.empty() ? 0 : std::ranges::max(areas));
  for (std::size_t p = 0; p < areas.size(); ++p) areas[p] *= footprint[p] != 0 ? 1 : 0;
  const double area = std::accumulate(areas.begin(), areas.end(), 0.0);

  std::vector<double> weight(areas.size());
  const bool has_edges = area < 4 * std::numbers::pi * (1 - 1e-9);
  for (double sigma = kWidestTaper * std::sqrt(area); has_edges && sigma > pixel; sigma /= 2) {
    const auto lmax = static_cast<int>(std::min<double>(std::ceil(4.5 / sigma), kMaxBandLimit));
    const Transform transform(lmax, grid, {.epsilon = 1e-7});
    Alm alm(lmax);
    transform.adjoint_alm2map({areas, 1}, {{0, alm}}, execution);
    std::vector<double> gaussian(lmax + 1);
    for (int l = 0; l <= lmax; ++l) gaussian[l] = std::exp(-sigma * sigma * l * (l + 1.0) / 2);
    filter_alm(alm, gaussian, alm, "the footprint", execution);
    transform.alm2map({{0, alm}}, {weight, 1}, execution);
    for (std::size_t p = 0; p < areas.size(); ++p) weight[p] = areas[p] > 0 ? taper(weight[p]) : 0;
    const double kept = std::inner_product(areas.begin(), areas.end(), weight.begin(), 0.0);
    if (kept >= kLeastMeanWeight * area) return weight;
  }
  // The full sky needs no taper, and a footprint of a few pixels has no room for one.
  std::ranges::transform(areas, weight.begin(), [](double own) { return own > 0 ? 1.0 : 0.0; });
  return weight;
}

}  // namespace spinlens
