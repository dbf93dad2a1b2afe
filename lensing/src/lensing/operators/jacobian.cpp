#include "lensing/operators/jacobian.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <stdexcept>

namespace spinlens {
namespace {

// From the convergence kappa, the rotation omega and the shear gamma. Distances across the geodesic
// shrink by sinc|d|, and its far end turns with its direction.
double jacobian_at(Complex d, double kappa, double omega, Complex gamma) {
  const double square = std::norm(d);
  double sinc = 1 - square / 6 * (1 - square / 20 * (1 - square / 42));
  double bend = -(1 - square / 10 * (1 - square / 28)) / 3;  // (cos|d| - sinc|d|) / |d|^2
  if (constexpr double kSeriesReach = 1.0 / 64; square > kSeriesReach * kSeriesReach) {
    const double distance = std::sqrt(square);
    sinc = std::sin(distance) / distance;
    bend = (std::cos(distance) - sinc) / square;
  }
  const double shear_along = gamma.real() * (d.real() * d.real() - d.imag() * d.imag()) +
                             gamma.imag() * 2 * d.real() * d.imag();
  return sinc * ((1 - kappa) * (1 - kappa) + omega * omega - std::norm(gamma)) +
         bend * ((1 - kappa) * square - shear_along);
}

// parts: d, gamma, kappa, and with a curl omega
void fill_jacobian(View2<double> map, View2<const double> parts) {
  for (std::int64_t p = 0; p < map.columns(); ++p) {
    map[0][p] = jacobian_at({parts[0][p], parts[1][p]}, parts[4][p],
                            parts.rows() > 5 ? parts[5][p] : 0, {parts[2][p], parts[3][p]});
  }
}

}  // namespace

Jacobian::Jacobian(const SkyFields& potentials, const MapStream& d, const RingSchedule& pixels,
                   const LensOptions& options, const Execution& execution) {
  const int lmax = std::max(potentials.band_limit(), 2);
  std::vector<int> spins = distortion().spins();
  if (!potentials.contains("curl")) spins.pop_back();
  Tables tables(
      plan_tables(pixels, lmax, spins, options.epsilon, options.precision).on(options.device));
  tables.synthesize(distortion().coefficients(potentials, lmax), execution);

  std::mutex mutex;
  const auto find_crossings = [&](const RingBatch&, View2<const double> values) {
    const std::span<const double> row = values[0];
    const auto crossings = std::count_if(row.begin(), row.end(), [](double j) { return !(j > 0); });
    if (crossings == 0) return;
    const std::scoped_lock lock(mutex);
    crossings_ += crossings;
    least_ = std::min(least_, *std::min_element(row.begin(), row.end()));
  };
  const MapStream jacobian = changed({1}, stacked(d, tables.at_pixels()), fill_jacobian);
  map_ = KeptMaps(jacobian, tables, pixels, find_crossings, stage(execution, 1, 1)).maps;
}

const MapStream& Jacobian::positive_map() const {
  if (rays_cross()) {
    throw std::invalid_argument(fmt::format(
        "rays cross, so this lensing has no inverse: the Jacobian is zero or negative at {} "
        "pixels, and falls to {:.3}. Check that the potential is phi, or filter out its small "
        "scales",
        crossings_, least_));
  }
  return map_;
}

}  // namespace spinlens
