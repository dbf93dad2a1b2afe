#include "core/cpu/nufft/field_tables.hpp"

#include <algorithm>
#include <cmath>

namespace spinlens {
namespace {

class Sampler {
 public:
  explicit Sampler(const FieldTables* tables) : evaluator_(tables->make_evaluator()) {}

  void operator()(const RingBatch& batch, View2<double> values, int /*worker*/) {
    if (batch.points == nullptr) return evaluator_->sample(batch, values);
    evaluator_->cover(batch.theta_low, batch.theta_high);
    for_each_point_strip(batch, values, [&](const PointStrip& points, View2<double> strip) {
      evaluator_->evaluate(points, strip);
    });
  }

 private:
  std::unique_ptr<Evaluator> evaluator_;
};

}  // namespace

LineColumns line_of(const TorusBlock& block, int component, int first_order) {
  LineColumns columns{};
  for (int i = 0; i < kOrdersPerLine && first_order + i <= block.lmax; ++i) {
    columns[i] = block.column(component, first_order + i).data();
  }
  return columns;
}

FieldTables::FieldTables(int lmax, std::span<const int> spins)
    : lmax_(lmax), spins_(spins.begin(), spins.end()), component_spins_(component_spins(spins)) {}

TorusCallback FieldTables::consumer(const Execution& execution) {
  allocate(execution);
  return [this, scratch = std::make_shared<PerWorker<Buffer<Complex>>>(execution)](
             const TorusBlock& block, int worker) {
    for (int c = 0; c < components(); ++c) {
      for (int m = block.first_order; m < block.first_order + block.orders; m += kOrdersPerLine) {
        store(c, m, line_of(block, c, m), scratch->get(worker));
      }
    }
  };
}

BatchStep FieldTables::sampler(const Execution& execution) const {
  return step_of<Sampler>(execution, this);
}

std::size_t FieldTables::sampler_memory(const RingSchedule& schedule) const {
  return schedule.rings().empty() ? window_memory(schedule.widest_batch()) : sampling_memory();
}

// A field, and so its error, may be concentrated where the pixels are. On a share f of the sky its
// rms is at most that of the full sky over sqrt(f), and at one point at most L + 1 times that.
// Below the rounding of angles, a wider stencil would gain nothing.
double table_epsilon(const Geometry& grid, int lmax, double epsilon) {
  const double concentrated = epsilon * std::max(std::sqrt(sky_fraction(grid)), 1.0 / (lmax + 1));
  return std::max(concentrated, std::min(epsilon, 2e-16 * lmax));
}

}  // namespace spinlens
