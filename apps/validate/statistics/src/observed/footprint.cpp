#include "observed/footprint.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/transform.hpp>
#include <spinlens/lensing/model_estimator.hpp>
#include <spinlens/lensing/products.hpp>

namespace spinlens::validate {

// An estimator needs the CMB all around a point, over about the scale of the acoustic peaks. The
// part of the footprint's power that lies on smaller scales says how much of it is so near an edge.
Footprint measure_footprint(const Settings& settings, const Execution& execution) {
  const std::vector<double> areas = filtered_areas(settings);
  const double area = std::accumulate(areas.begin(), areas.end(), 0.0);
  const double share = area / (4 * std::numbers::pi);
  if (share > 1 - 1e-9) return {};

  const int lmax = std::min(product_lmax(Product::filtered_alm, settings) / 8, 100);
  Alm alm(lmax);
  adjoint_alm2map(MapsIn(areas, 1), settings.grid, {{0, alm}}, {.epsilon = 1e-6}, execution);
  std::vector<double> cl(lmax + 1);
  cross_spectrum(alm, alm, cl, execution);
  double smooth = 0;
  for (int l = 0; l <= lmax; ++l) smooth += (2 * l + 1) * cl[l];
  // Estimators have lost up to 2.7 times that part, and eb the most.
  return {share, 3 * std::max(1 - smooth / area, 0.0)};
}

}  // namespace spinlens::validate
