#include "core/cpu/nufft/ring_quadrature.hpp"

#include <algorithm>

#include <spinlens/core/parallel.hpp>

#include "core/cpu/nufft/meridian_cells.hpp"
#include "core/cpu/nufft/ring_kernels.hpp"

namespace spinlens {
namespace {

std::vector<int> ring_orders(const RingSchedule& schedule, const OrderLimit& limit) {
  std::vector<int> orders;
  for (const Ring& ring : schedule.rings()) orders.push_back(limit.at(ring.sin_theta));
  return orders;
}

}  // namespace

RingQuadrature::RingQuadrature(const TablePlan& plan, const RingSchedule& schedule,
                               TableMemory memory)
    : grid_(schedule.geometry()),
      kmax_(plan.pass.kmax()),
      spins_(plan.spins),
      stencil_(kmax_, plan.epsilon, Sampling::on_rings, {}, plan.stencil_precision()),
      sizes_(stencil_, kmax_),
      orders_(ring_orders(schedule, OrderLimit(plan))),
      table_(static_cast<int>(component_spins(spins_).size()), orders_, plan.stores_floats(),
             std::move(memory)) {
  for (const Ring& ring : schedule.rings()) {
    taps_.push_back(stencil_.taps(ring.theta * stencil_.cells_per_radian()));
  }
}

std::size_t RingQuadrature::memory() const {
  return table_.memory() + 2 * taps_.size() * sizeof(Stencil::Taps);
}

std::size_t RingQuadrature::producer_memory() const { return meridian_cells_memory(stencil_); }

BatchVisit RingQuadrature::collector(const Execution& execution) {
  table_.allocate(execution);
  struct Collector {
    Collector(const Stencil& stencil, const RowSizes& sizes) : transform(stencil, sizes) {}

    RingTransform transform;
    Buffer<Complex> room;
  };
  return [this, collectors = std::make_shared<PerWorker<Collector>>(execution)](
             const RingBatch& batch, View2<double> values, int worker) {
    Collector& own = collectors->get(worker, stencil_, sizes_);
    batch.for_each_ring(values, [&](int index, const Ring& ring, View2<double> pixels) {
      const View2<Complex> rows = table_.take(index, false, own.room);
      own.transform.adjoint(ring, batch.by_fft, pixels, rows.columns(0, orders_[index]));
      for (int c = 0; c < rows.rows(); ++c)
        std::fill(rows[c].begin() + orders_[index], rows[c].end(), Complex{});
      table_.put(index, rows);
    });
  };
}

TorusCallback RingQuadrature::producer(std::span<const double> ring_weights,
                                       const Execution& execution) const {
  std::vector<Stencil::Taps> weighted = taps_;
  for (std::size_t ring = 0; ring < ring_weights.size(); ++ring) {
    for (double& weight : weighted[ring].weight) weight *= ring_weights[ring];
  }
  auto gather = [this, taps = std::move(weighted), spread = ring_kernels().spread_line](
                    int component, int first_order, Complex* cells) {
    table_.read_each_line(component, first_order, [&](int ring, const double* line) {
      spread(line, taps[ring].weight.data(), stencil_.width(),
             reinterpret_cast<double*>(cells + taps[ring].first * kOrdersPerLine));
    });
  };
  std::vector<double> factors = stencil_.correction(kmax_ + 1, stencil_.length());
  for (double& factor : factors) factor /= 2;
  return meridian_cells_producer(stencil_.length(), std::move(factors), spins_, std::move(gather),
                                 execution);
}

}  // namespace spinlens
