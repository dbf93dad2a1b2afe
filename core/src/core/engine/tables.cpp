// The second stage of every operator, from tables to values, and the transposes of both stages.

#include "core/engine/tables.hpp"

#include <algorithm>

#include "core/cpu/delta/kept_factors.hpp"
#include "core/cpu/nufft/ring_quadrature.hpp"
#include "core/cpu/nufft/spreader.hpp"
#include "core/engine/gpu_tables.hpp"
#include "core/engine/magnitudes.hpp"
#include "core/engine/pass.hpp"

namespace spinlens {
namespace {

// Roughly the share of an analysis that is spent before the pass.
constexpr double kStreamShare = 0.6;

}  // namespace

Tables& Tables::planned(TablePlan plan) {
  // Nothing that was worked out depends on where the pass keeps its factors.
  plan_.pass.factors = plan.pass.factors;
  if (plan != plan_) {
    plan_ = std::move(plan);
    fields_.reset();
    quadrature_.reset();
    on_gpu_.reset();
  }
  return *this;
}

const std::shared_ptr<FieldTables>& Tables::fields() const {
  if (!fields_) fields_ = make_field_tables(plan_, memory_);
  return fields_;
}

const std::shared_ptr<gpu::OversampledMaps>& Tables::on_gpu() const {
  if (!on_gpu_) on_gpu_ = std::make_shared<gpu::OversampledMaps>(plan_);
  return on_gpu_;
}

RingQuadrature& Tables::quadrature(const RingSchedule& pixels) {
  if (!quadrature_ || !quadrature_->serves(pixels)) {
    quadrature_ = std::make_shared<RingQuadrature>(plan_, pixels, memory_);
  }
  return *quadrature_;
}

void Tables::synthesize(std::vector<AlmSource> sources, const Execution& execution) {
  spinlens::synthesize(std::array{Synthesis{this, std::move(sources)}}, execution);
}

std::size_t Tables::memory() const { return plan_.is_for_gpu() ? 0 : fields()->memory(); }

MapStream Tables::at_pixels() const {
  if (plan_.is_for_gpu()) return gpu::evaluate(on_gpu(), nullptr);
  const auto open = [tables = fields()] {
    return [evaluator = std::shared_ptr(tables->make_evaluator())](const RingBatch& batch,
                                                                   View2<double> values) {
      if (batch.points == nullptr) return evaluator->sample(batch, values);
      evaluator->cover(batch.theta_low, batch.theta_high);
      for_each_point_strip(batch, values, [&](const PointStrip& points, View2<double> strip) {
        evaluator->evaluate(points, strip);
      });
    };
  };
  return {fields()->components(), open, [tables = fields()](const BatchExtent& extent) {
            return extent.on_rings ? tables->sampling_memory()
                                   : tables->window_memory(extent.colatitudes);
          }};
}

MapStream Tables::along(const Rays& rays) const {
  if (plan_.is_for_gpu()) return gpu::evaluate(on_gpu(), &rays);
  struct Reader {
    Reader(const FieldTables& tables, const Rays& rays)
        : evaluator(tables.make_evaluator()), steps(rays.steps) {}

    std::unique_ptr<Evaluator> evaluator;
    OpenStream steps;
    BatchValues strip;
  };
  const auto open = [tables = fields(), rays] {
    return [tables, own = std::make_shared<Reader>(*tables, rays), transports = rays.transports,
            margins = rays.margins](const RingBatch& batch, View2<double> values) {
      const View2<double> steps = own->steps.read(batch);
      const double margin = margins.empty() ? longest_step(steps) : margins[batch.index];
      own->evaluator->cover(batch.theta_low - margin, batch.theta_high + margin);
      for_each_origin_strip(batch, steps, [&](const OriginStrip& origins, const StripPlaces& at) {
        const View2<double> strip = own->strip.reset(tables->components(), at.count());
        own->evaluator->evaluate(origins, strip);
        if (transports) transport(Direction::forward, tables->spins(), origins, strip);
        at.store(strip, values);
      });
    };
  };
  return {fields()->components(), open, [tables = fields(), rays](const BatchExtent& extent) {
            return tables->window_memory(extent.colatitudes + 2 * rays.reach) +
                   OpenStream::memory(rays.steps, extent);
          }};
}

template <class Gather>
void Tables::analyze_by(const MapStream& maps, const Gather& gather, std::span<const AlmSink> sinks,
                        const Execution& execution) {
  Magnitudes magnitudes(plan_);
  TorusCallback produce = gather(magnitudes.watched(maps), stage(execution, 0, kStreamShare));
  if (magnitudes.need_doubles()) {
    planned(plan_.in_doubles());
    produce = gather(maps, stage(execution, kStreamShare, kStreamShare));
  }
  run_adjoint_pass(plan_.pass, plan_.spins, produce, sinks, stage(execution, kStreamShare, 1));
}

void Tables::analyze(const MapStream& maps, const RingSchedule& pixels,
                     std::span<const double> weights, std::span<const AlmSink> sinks,
                     const Execution& execution) {
  if (plan_.is_for_gpu()) {
    const std::vector own(weights.begin(), weights.end());
    return gpu::analyze(*this, own.empty() ? maps : weighted(maps, own), pixels, nullptr, sinks,
                        execution);
  }
  const auto collect = [&](const MapStream& values, const Execution& part) {
    RingQuadrature& sums = quadrature(pixels);
    for_each_batch(values, pixels, sums.collector(part), part);
    return sums.producer(weights, part);
  };
  const auto spread = [&](const MapStream& values, const Execution& part) {
    PerWorker<OpenStream> streams(part);
    const auto add = [&](const RingBatch& batch, Spreader& spreader, int worker) {
      for_each_point_strip(
          batch, streams.get(worker, values).read(batch),
          [&](const PointStrip& points, View2<double> strip) { spreader.add(points, strip); });
    };
    auto& tables = dynamic_cast<OversampledTables&>(*fields());
    spread_batches(tables, pixels, {}, add, part);
    return tables.producer(part);
  };
  pixels.rings().empty() ? analyze_by(maps, spread, sinks, execution)
                         : analyze_by(maps, collect, sinks, execution);
}

void Tables::analyze_along(const MapStream& maps, const RingSchedule& pixels, const Rays& rays,
                           std::span<const AlmSink> sinks, const Execution& execution) {
  if (plan_.is_for_gpu()) return gpu::analyze(*this, maps, pixels, &rays, sinks, execution);
  const auto spread = [&](const MapStream& given, const Execution& part) {
    PerWorker<OpenStream> streams(part);
    PerWorker<BatchValues> strips(part);
    const MapStream both = stacked(given, rays.steps);
    const auto add = [&](const RingBatch& batch, Spreader& spreader, int worker) {
      const View2<double> values = streams.get(worker, both).read(batch);
      const View2<double> steps = values.rows(maps.components, 2);
      for_each_origin_strip(batch, steps, [&](const OriginStrip& origins, const StripPlaces& at) {
        const View2<double> strip = strips.get(worker).reset(maps.components, at.count());
        at.load(values, strip);
        if (rays.transports) transport(Direction::adjoint, plan_.spins, origins, strip);
        spreader.add(origins, strip);
      });
    };
    auto& tables = dynamic_cast<OversampledTables&>(*fields());
    spread_batches(tables, pixels, rays.margins, add, part);
    return tables.producer(part);
  };
  analyze_by(maps, spread, sinks, execution);
}

PlanMemory Tables::analysis_memory(const MapStream& maps, const RingSchedule& pixels, int workers) {
  if (plan_.is_for_gpu()) {
    return gpu::analysis_memory(*this, pixels) += {0, stream_memory(maps, pixels, workers)};
  }
  if (pixels.rings().empty()) {
    PlanMemory memory = synthesis_memory(std::array{Synthesis{this}}, workers);
    return memory += {0, stream_memory(at_pixels(), pixels, workers)};
  }
  const RingQuadrature& sums = quadrature(pixels);
  return {sums.memory(),
          std::max(stream_memory(maps, pixels, workers),
                   pass_memory(plan_.pass, plan_.spins, workers, sums.producer_memory()))};
}

KeptMaps::KeptMaps(const MapStream& source, const Tables& tables, const RingSchedule& pixels,
                   const Meter& meter, const Execution& execution)
    : maps(source), bytes(tables.memory()) {
  if (source.on_gpu) {
    maps = stored(shown(source, meter), pixels, execution);
    return;
  }
  const std::size_t values = source.components * pixels.streamed_pixels() * sizeof(double);
  const bool is_one_table = tables.plan().potentials == 1;
  // Points cost far more to evaluate than rings, and their own angles take as much memory.
  if (pixels.rings().empty() || values <= (is_one_table ? 4 : 2) * bytes) {
    maps = stored(shown(source, meter), pixels, execution);
    bytes = values;
  } else {
    for_each_batch(
        shown(source, meter), pixels, [](const auto&...) {}, execution);
  }
}

std::shared_ptr<KeptFactors> make_kept_factors() { return std::make_shared<KeptFactors>(); }

std::size_t factor_memory(const TablePlan& plan) {
  return kept_factors_memory(plan.pass, plan.spins);
}

}  // namespace spinlens
