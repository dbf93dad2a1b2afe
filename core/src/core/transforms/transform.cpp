#include <algorithm>

#include <spinlens/core/transform.hpp>

#include "core/base/reusable.hpp"
#include "core/engine/grid_transform.hpp"
#include "core/harmonics/alm_columns.hpp"
#include "core/transforms/checks.hpp"

namespace spinlens {
namespace {

void subtract_from(MapsIn maps, View2<double> model, const Execution& execution) {
  constexpr std::int64_t kChunk = 1 << 15;
  parallel_for((maps.columns() + kChunk - 1) / kChunk, execution, [&](std::int64_t chunk, int) {
    const std::int64_t end = std::min(maps.columns(), (chunk + 1) * kChunk);
    maps.visit([&](const auto& given) {
      for (int c = 0; c < given.rows(); ++c) {
        for (std::int64_t i = chunk * kChunk; i < end; ++i) model[c][i] = given[c][i] - model[c][i];
      }
    });
  });
}

// HEALPix has no exact quadrature. Each iteration analyses the residual maps and adds the result.
void analyze_iteratively(GridTransform& grid, std::span<const int> spins, int lmax, MapsIn maps,
                         std::vector<AlmOut> alm, int iterations, const Execution& execution) {
  std::vector<Alm> unwanted;
  for (AlmOut& view : alm) {
    if (view.empty() && iterations > 0) view = unwanted.emplace_back(lmax);
  }
  const double steps = 2.0 * iterations + 1;
  const auto step = [&](int i) { return stage(execution, i / steps, (i + 1) / steps); };
  grid.analyze(spins, maps, sinks_of(alm), step(0));
  if (iterations == 0) return;

  Buffer<double> memory(maps.rows() * maps.columns());
  const View2<double> residual(memory, maps.rows());
  std::vector<AlmIn> estimate;
  estimate.reserve(alm.size());
  for (const AlmOut& view : alm) view.visit([&](const auto& own) { estimate.emplace_back(own); });
  for (int i = 0; i < iterations; ++i) {
    grid.synthesize(spins, sources_of(estimate), residual, step(2 * i + 1));
    subtract_from(maps, residual, stage(step(2 * i + 1), 1, 1));
    grid.analyze(spins, residual, sinks_of(alm, Write::add), step(2 * i + 2));
  }
}

}  // namespace

struct Transform::State {
  State(int band_limit, Geometry geometry, TransformOptions transform_options)
      : lmax(band_limit), grid(std::move(geometry)), options(std::move(transform_options)) {
    check_band_limit(lmax);
    check_transform_options(options);
    check_device(options.device);
  }

  template <class Work>
  void run(const Work& work) const {
    workspace.use(work, lmax, grid, options);
  }

  int lmax;
  Geometry grid;
  TransformOptions options;
  Reusable<GridTransform> workspace;
};

Transform::Transform(int lmax, const Geometry& grid, const TransformOptions& options)
    : state_(std::make_shared<const State>(lmax, grid, options)) {}

int Transform::lmax() const { return state_->lmax; }
const Geometry& Transform::grid() const { return state_->grid; }

void Transform::alm2map(const RealFields<AlmIn>& fields, MapsOut maps,
                        const Execution& execution) const {
  const Components components(fields);
  components.check(lmax(), execution);
  check_map_shape(maps, components.views.size(), grid());
  if (maps.columns() == 0) return;
  state_->run([&](GridTransform& transform) {
    transform.synthesize(components.spins, sources_of(components.views), maps, execution);
  });
}

void Transform::adjoint_alm2map(MapsIn maps, const RealFields<AlmOut>& fields,
                                const Execution& execution) const {
  const Components components(fields);
  components.check(lmax(), execution);
  check_input_maps(maps, components.views.size(), grid(), execution);
  state_->run([&](GridTransform& transform) {
    transform.adjoint(components.spins, maps, sinks_of(components.views), execution);
  });
}

void Transform::map2alm(MapsIn maps, const RealFields<AlmOut>& fields,
                        const Execution& execution) const {
  const Components components(fields);
  components.check(lmax(), execution);
  check_analysis_grid(grid(), lmax());
  check_input_maps(maps, components.views.size(), grid(), execution);
  const auto* sphere = grid().as<Healpix>();
  const int iterations = sphere != nullptr && !sphere->mask ? state_->options.iterations : 0;
  state_->run([&](GridTransform& transform) {
    analyze_iteratively(transform, components.spins, lmax(), maps, components.views, iterations,
                        execution);
  });
}

std::size_t Transform::memory(std::span<const int> spins, int threads) const {
  if (spins.empty()) return 0;
  for (const int spin : spins) check_spin(spin, lmax());
  GridTransform plan(lmax(), grid(), state_->options);
  const int workers = worker_count({threads});
  return std::max(plan.synthesis_memory(spins, workers).peak(),
                  plan.adjoint_memory(spins, workers).peak());
}

void alm2map(const RealFields<AlmIn>& fields, const Geometry& grid, MapsOut maps,
             const TransformOptions& options, const Execution& execution) {
  Transform(Components(fields).band_limit(), grid, options).alm2map(fields, maps, execution);
}

void adjoint_alm2map(MapsIn maps, const Geometry& grid, const RealFields<AlmOut>& fields,
                     const TransformOptions& options, const Execution& execution) {
  Transform(Components(fields).band_limit(), grid, options)
      .adjoint_alm2map(maps, fields, execution);
}

void map2alm(MapsIn maps, const Geometry& grid, const RealFields<AlmOut>& fields,
             const TransformOptions& options, const Execution& execution) {
  Transform(Components(fields).band_limit(), grid, options).map2alm(maps, fields, execution);
}

}  // namespace spinlens
