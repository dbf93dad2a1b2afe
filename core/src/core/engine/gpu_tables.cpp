#include "core/engine/gpu_tables.hpp"

#include <stdexcept>

#include "core/engine/gpu_streams.hpp"
#include "core/engine/magnitudes.hpp"
#include "core/gpu/pass.hpp"

namespace spinlens::gpu {
namespace {

// A potential with no larger coefficient has a deflection whose square is finite.
constexpr double kLargestPotential = 1e140;

std::vector<int> pass_components(const Synthesis& one) {
  return component_spins(one.tables->plan().pass_spins());
}

void store_all(std::vector<Columns> g, std::span<const AlmSink> sinks, const Execution& execution) {
  const std::vector<Columns> alm = pass(Direction::adjoint, std::move(g), execution);
  for (std::size_t c = 0; c < alm.size(); ++c) store_alm(alm[c], sinks[c], stage(execution, 1, 1));
}

}  // namespace

void synthesize(std::span<const Synthesis* const> all, const Execution& execution) {
  for (const Synthesis* one : all) one->tables->on_gpu()->release();
  check_gpu_memory(synthesis_memory(all).gpu_peak());

  std::vector<Columns> columns;
  std::vector<bool> as_floats;
  for (const Synthesis* one : all) {
    const TablePlan& plan = one->tables->plan();
    Magnitudes magnitudes(plan);
    int c = 0;
    for (const int spin : pass_components(*one)) {
      const Columns& own = columns.emplace_back(plan.lmax(), std::abs(spin));
      const double largest = load_alm(one->sources.at(c), own, stage(execution, 0, 0));
      if (plan.potentials > 0 && largest > kLargestPotential) refuse_overflowing_deflection();
      magnitudes.note(c++, {&largest, 1});
    }
    as_floats.push_back(!magnitudes.need_doubles() && plan.stores_floats());
  }
  columns = pass(Direction::forward, std::move(columns), execution);

  std::span<const Columns> g = columns;
  for (std::size_t i = 0; i < all.size(); ++i) {
    const Tables& tables = *all[i]->tables;
    const auto own = g.first(pass_components(*all[i]).size());
    g = g.subspan(own.size());
    tables.on_gpu()->fill(tables.plan().potentials > 0 ? gradient_of(own) : own, as_floats[i]);
  }
  runtime().finish();
}

// The pass has given back its scratch before the tables are filled.
PlanMemory synthesis_memory(std::span<const Synthesis* const> all) {
  const int lmax = all.front()->tables->plan().lmax();
  std::size_t components = 0, tables = 0, filling = 0;
  for (const Synthesis* one : all) {
    components += pass_components(*one).size();
    tables += one->tables->on_gpu()->memory();
    filling = std::max(filling, one->tables->on_gpu()->filling_memory());
  }
  const std::size_t peak = std::max(pass_memory(lmax, components),
                                    tables + filling + (components + 2) * Columns::memory(lmax));
  return {.gpu_kept = tables, .gpu_scratch = peak - tables + kWorkingBytes};
}

MapStream evaluate(const std::shared_ptr<const OversampledMaps>& tables, const Rays* rays) {
  const auto read = [tables, steps = rays != nullptr ? rays->steps : MapStream(),
                     transports = rays != nullptr && rays->transports](const Slab& slab,
                                                                       View2<double> values) {
    const Values d(steps.components, slab.pixels());
    const Values origins(steps.components > 0 ? 4 : 2, slab.pixels());
    if (steps.components > 0) read_on_gpu(steps, slab, d.view);
    slab.trace(d.view, origins.view);
    tables->interpolate(origins.view, values);
    if (transports) transport(Direction::forward, tables->spins(), origins.view, values);
  };
  return gpu_stream(tables->components(), read);
}

void analyze(const Tables& tables, const MapStream& maps, const RingSchedule& pixels,
             const Rays* rays, std::span<const AlmSink> sinks, const Execution& execution) {
  OversampledMaps& plan = *tables.on_gpu();
  plan.release();
  check_gpu_memory(analysis_memory(tables, pixels).gpu_peak());
  std::vector<Columns> g;
  {
    const Values values(maps.components, pixels.streamed_pixels());
    const Values origins(4, pixels.streamed_pixels());
    for_each_slab(pixels, stage(execution, 0, 0.5), [&](const Slab& slab) {
      const View2<double> own = values.view.columns(slab.offset(), slab.pixels());
      const View2<double> sources = origins.view.columns(slab.offset(), slab.pixels());
      read_on_gpu(maps, slab, own);
      const Values d(rays != nullptr ? rays->steps.components : 0, slab.pixels());
      if (rays != nullptr) read_on_gpu(rays->steps, slab, d.view);
      slab.trace(d.view, sources);
      if (rays != nullptr && rays->transports) {
        transport(Direction::adjoint, plan.spins(), sources, own);
      }
    });
    Magnitudes magnitudes(tables.plan());
    for (int c = 0; c < maps.components; ++c) {
      const double largest = largest_of(values.view[c].data(), values.view.columns());
      magnitudes.note(c, {&largest, 1});
      g.push_back(plan.spread(c, origins.view, values.view[c].data(), largest));
    }
    static_cast<void>(magnitudes.need_doubles());  // It throws for what floats cannot return.
  }
  store_all(std::move(g), sinks, stage(execution, 0.5, 1));
}

PlanMemory analysis_memory(const Tables& tables, const RingSchedule& pixels) {
  const int lmax = tables.plan().lmax();
  const std::size_t components = tables.on_gpu()->components();
  const std::size_t spreading = (components + 4) * pixels.streamed_pixels() * sizeof(double) +
                                components * Columns::memory(lmax) +
                                tables.on_gpu()->spreading_memory();
  return {.gpu_scratch = std::max(spreading, pass_memory(lmax, components)) + kWorkingBytes};
}

void analyze_torus(int lmax, std::span<const int> spins, const TorusCallback& produce,
                   std::span<const AlmSink> sinks, const Execution& execution) {
  check_gpu_memory(pass_memory(lmax, sinks.size()) + kWorkingBytes);
  std::vector<Columns> g;
  for (const int spin : component_spins(spins)) g.emplace_back(lmax, spin);
  load_torus(produce, g, stage(execution, 0, 0.8));
  store_all(std::move(g), sinks, stage(execution, 0.8, 1));
}

}  // namespace spinlens::gpu
