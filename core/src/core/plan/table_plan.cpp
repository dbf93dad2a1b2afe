#include "core/plan/table_plan.hpp"

#include <algorithm>
#include <cmath>

namespace spinlens {

TablePlan TablePlan::in_doubles() const {
  TablePlan plan = *this;
  plan.is_wide = stencil_precision() == Precision::float32;
  plan.pass.first_single_degree = PassPlan().first_single_degree;
  return plan;
}

TablePlan TablePlan::on(Device device) const {
  TablePlan plan = *this;
  if (device == Device::cpu) return plan;
  plan.pass = {.lmax = lmax(), .device = device};
  plan.colatitudes = {};
  plan.sampling = Sampling::anywhere;
  return plan;
}

// A field, and so its error, may be concentrated where the pixels are. On a share f of the sky its
// rms is at most that of the full sky over sqrt(f), and at one point at most L + 1 times that.
// Below the rounding of angles, a wider stencil would gain nothing.
double table_epsilon(const Geometry& grid, int lmax, double epsilon) {
  const double concentrated = epsilon * std::max(std::sqrt(sky_fraction(grid)), 1.0 / (lmax + 1));
  return std::max(concentrated, std::min(epsilon, 2e-16 * lmax));
}

TablePlan plan_tables(const RingSchedule& pixels, int lmax, std::span<const int> spins,
                      double epsilon, Precision precision, std::optional<double> margin) {
  const double accuracy = table_epsilon(pixels.geometry(), lmax, epsilon);
  TablePlan plan{
      .pass = {lmax, accuracy},
      .spins = {spins.begin(), spins.end()},
      .epsilon = accuracy,
      .colatitudes = pixels.colatitudes().widened(margin.value_or(0)),
      .sampling = margin || pixels.rings().empty() ? Sampling::anywhere : Sampling::on_rings,
      .precision = precision};
  if (plan.stores_floats()) plan.pass.first_single_degree = usual_single_degree(lmax);
  plan.pass.confine(plan.colatitudes, spins, false);
  if (margin) plan.pass.repeat_cap();
  return plan;
}

}  // namespace spinlens
