#include "lensing/operators/jacobian.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <stdexcept>

#include "core/cpu/nufft/oversampled_tables.hpp"
#include "core/cpu/nufft/table_synthesis.hpp"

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

class JacobianSampler {
 public:
  JacobianSampler(BatchStep distortion, int components, BatchStep deflection)
      : distortion_(std::move(distortion)),
        components_(components),
        deflection_(std::move(deflection)) {}

  void operator()(const RingBatch& batch, View2<double> values, int worker) {
    const View2<double> d = d_.filled(2, deflection_, batch, worker);
    const View2<double> parts = parts_.filled(components_, distortion_, batch, worker);
    for (std::int64_t p = 0; p < batch.pixels; ++p) {
      values[0][p] = jacobian_at({d[0][p], d[1][p]}, parts[2][p], components_ > 3 ? parts[3][p] : 0,
                                 {parts[0][p], parts[1][p]});
    }
  }

 private:
  BatchStep distortion_;  // gamma, kappa, and with a curl omega
  int components_;
  BatchStep deflection_;
  BatchValues d_, parts_;
};

class JacobianMultiplier {
 public:
  explicit JacobianMultiplier(BatchStep jacobian) : jacobian_(std::move(jacobian)) {}

  void operator()(const RingBatch& batch, View2<double> values, int worker) {
    const std::span<const double> factors = room_.filled(1, jacobian_, batch, worker)[0];
    for (int c = 0; c < values.rows(); ++c) {
      for (std::int64_t p = 0; p < batch.pixels; ++p) values[c][p] *= factors[p];
    }
  }

 private:
  BatchStep jacobian_;
  BatchValues room_;
};

}  // namespace

Jacobian::Jacobian(AlmView phi, AlmView curl, const RingSchedule& schedule,
                   const GridField& deflection, double epsilon, const Execution& execution) {
  const int lmax = std::max({phi.lmax(), curl.lmax(), 2});
  const double accuracy = table_epsilon(schedule.geometry(), lmax, epsilon);
  const auto tables = std::make_shared<OversampledTables>(
      lmax, curl.empty() ? std::vector{2, 0} : std::vector{2, 0, 0}, accuracy,
      use_at_pixels(schedule));
  const auto half_laplacian = [](double l) { return l * (l + 1) / 2; };
  TableSynthesis pass(lmax, accuracy);
  pass.add(*tables, 2, {"phi", phi}, {"curl", curl},
           [](double l) { return std::sqrt((l - 1) * l * (l + 1) * (l + 2)) / 2; });
  pass.add(*tables, 0, {"phi", phi}, {}, half_laplacian);
  if (!curl.empty()) pass.add(*tables, 0, {"curl", curl}, {}, half_laplacian);
  pass.run(execution);

  const auto sampler = [tables, &deflection](const Execution& part) {
    return step_of<JacobianSampler>(part, tables->sampler(part), tables->components(),
                                    deflection.reader(part));
  };
  std::mutex mutex;
  const auto find_crossings = [&](const RingBatch&, View2<double> values, int) {
    const std::span<const double> row = values[0];
    const auto crossings = std::count_if(row.begin(), row.end(), [](double j) { return !(j > 0); });
    if (crossings == 0) return;
    const std::scoped_lock lock(mutex);
    crossings_ += crossings;
    least_ = std::min(least_, *std::min_element(row.begin(), row.end()));
  };
  field_.emplace(schedule, 1, sampler, tables->memory(), find_crossings, stage(execution, 1, 1));
}

BatchStep Jacobian::multiplier(const Execution& execution) const {
  if (crossings_ > 0) {
    throw std::invalid_argument(fmt::format(
        "rays cross, so this lensing has no inverse: the Jacobian is zero or negative at {} "
        "pixels, "
        "and falls to {:.3}. Check that the potential is phi, or filter out its small scales",
        crossings_, least_));
  }
  return step_of<JacobianMultiplier>(execution, field_->reader(execution));
}

}  // namespace spinlens
