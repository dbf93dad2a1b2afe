#include "core/engine/grid_transform.hpp"

#include <algorithm>

#include "core/base/complex.hpp"
#include "core/base/pages.hpp"
#include "core/cpu/equiangular/meridian_stage.hpp"
#include "core/cpu/nufft/spreader.hpp"
#include "core/grids/plate_carree.hpp"

namespace spinlens {
namespace {

// The exact analysis takes rows from the north, and columns eastward from longitude 0. This turns
// its result into that of a map whose rows or columns run the other way, or begin elsewhere.
void reorient(const PlateCarree& grid, std::span<const int> component_spins,
              const TorusBlock& block) {
  const bool northward = grid.declination_step > 0;
  const bool westward = grid.right_ascension_step < 0;
  const double first_longitude = plate_carree::Placement(grid).first_longitude;
  if (!northward && !westward && first_longitude == 0) return;
  for (int c = 0; c < std::ssize(component_spins); ++c) {
    for (int m = block.first_order; m < block.first_order + block.orders; ++m) {
      const bool negated = northward != westward && !is_even_column(m, component_spins[c]);
      Complex phase = (negated ? -1.0 : 1.0) * std::polar(1.0, -m * first_longitude);
      for (Complex& value : block.column(c, m)) {
        value = product(phase, westward ? std::conj(value) : value);
        if (northward) phase = -phase;
      }
    }
  }
}

}  // namespace

GridTransform::GridTransform(int lmax, const Geometry& grid, double epsilon)
    : lmax_(lmax), grid_(grid), equiangular_(grid_if<Equiangular>(grid_)), epsilon_(epsilon) {}

const RingSchedule& GridTransform::schedule() {
  return schedule_ ? *schedule_ : schedule_.emplace(grid_, lmax_);
}

KeptTables& GridTransform::tables() {
  return tables_ ? *tables_ : tables_.emplace(schedule(), epsilon_);
}

RingSpectra GridTransform::own_spectra(int maps, int parts) {
  const auto rings = static_cast<int>(grid_.shape()[0]);
  const std::int64_t width = 2 * lmax_ + 1;
  const std::int64_t size = width * rings * parts;
  if (std::ssize(spectra_memory_) < maps * size) spectra_memory_.reset(maps * size);
  return {{View2<double>(spectra_memory_.data(), maps, size, size), parts}, lmax_, rings, width};
}

TorusCallback GridTransform::consumer(std::span<const int> spins, MapView<double> maps,
                                      const Execution& execution) {
  maps_ = maps;
  if (equiangular_ == nullptr) {
    OversampledTables& oversampled = tables().oversampled(lmax_, spins);
    filled_ = &oversampled;
    return oversampled.consumer(execution);
  }
  spectra_ = equiangular_->nphi > 2 * lmax_
                 ? RingSpectra{maps, lmax_, equiangular_->ntheta, equiangular_->nphi}
                 : own_spectra(static_cast<int>(maps.values.rows()), maps.parts);
  for (int map = 0; map < maps.values.rows(); ++map) {
    touch_pages(std::as_writable_bytes(spectra_.maps.values[map]), execution);
  }
  return meridian_synthesis(spins, spectra_, execution);
}

void GridTransform::write_maps(const Execution& execution) {
  if (equiangular_ != nullptr) {
    synthesize_rings(spectra_, equiangular_->nphi, maps_, execution);
  } else {
    schedule().fill(maps_, filled_->sampler(execution), execution);
  }
}

TorusCallback GridTransform::adjoint(std::span<const int> spins, MapView<const double> maps,
                                     const Execution& execution) {
  if (equiangular_ != nullptr) {
    const RingSpectra spectra = own_spectra(static_cast<int>(maps.values.rows()), maps.parts);
    analyze_rings(maps, equiangular_->nphi, 1, spectra, execution);
    return meridian_analysis(spins, spectra, MeridianRule::adjoint, execution);
  }
  if (grid_if<Points>(grid_) == nullptr) return quadrature(spins, maps, {}, execution);

  const BatchStep load = load_from(maps);
  OversampledTables& oversampled = tables().oversampled(lmax_, spins);
  PerWorker<BatchValues> room(execution);
  const auto add = [&](const RingBatch& batch, Spreader& spreader, int worker) {
    const View2<double> values = room.get(worker).filled(maps.components(), load, batch, worker);
    for_each_point_strip(batch, values, [&](const PointStrip& points, View2<double> strip) {
      spreader.add(points, strip);
    });
  };
  spread_batches(oversampled, schedule(), {}, add, execution);
  return oversampled.producer(execution);
}

// Where its weights are exact too, a full CAR map gets them, as a part of it would.
std::optional<PlateCarree> GridTransform::exactly_analyzed() const {
  const auto plate = as_plate_carree(grid_);
  const bool is_exact = plate && plate_carree::is_full_sky(*plate) &&
                        (equiangular_ != nullptr || 2 * lmax_ >= plate->rows);
  return is_exact ? plate : std::nullopt;
}

double GridTransform::pass_epsilon() const {
  return equiangular_ != nullptr ? 0 : table_epsilon(grid_, lmax_, epsilon_);
}

double GridTransform::analysis_epsilon() const { return exactly_analyzed() ? 0 : pass_epsilon(); }

TorusCallback GridTransform::analysis(std::span<const int> spins, MapView<const double> maps,
                                      const Execution& execution) {
  if (const auto plate = exactly_analyzed()) return exact_analysis(*plate, spins, maps, execution);
  if (weights_.empty()) weights_ = ring_weights(grid_);
  return quadrature(spins, maps, weights_, execution);
}

TorusCallback GridTransform::exact_analysis(const PlateCarree& grid, std::span<const int> spins,
                                            MapView<const double> maps,
                                            const Execution& execution) {
  const RingSpectra spectra = own_spectra(static_cast<int>(maps.values.rows()), maps.parts);
  analyze_rings(maps, grid.columns, 1.0 / grid.columns, spectra, execution);
  const MeridianRule rule = plate_carree::Placement(grid).has_poles
                                ? MeridianRule::exact
                                : MeridianRule::exact_without_poles;
  return [grid, spins = component_spins(spins),
          integrate = meridian_analysis(spins, spectra, rule, execution)](const TorusBlock& block,
                                                                          int worker) {
    integrate(block, worker);
    reorient(grid, spins, block);
  };
}

TorusCallback GridTransform::quadrature(std::span<const int> spins, MapView<const double> maps,
                                        std::span<const double> weights,
                                        const Execution& execution) {
  RingQuadrature& sums = tables().quadrature(lmax_, spins);
  schedule().stream(maps.components(), chain({load_from(maps), sums.collector(execution)}),
                    execution);
  return sums.producer(weights, execution);
}

PlanMemory GridTransform::synthesis_memory(std::span<const int> spins, int workers) {
  if (equiangular_ != nullptr) {
    PlanMemory memory = adjoint_memory(spins, workers);
    if (equiangular_->nphi > 2 * lmax_) memory.kept = 0;
    return memory;
  }
  const OversampledTables& oversampled = tables().oversampled(lmax_, spins);
  return {schedule().memory() + oversampled.memory(),
          std::max(pass_memory(lmax_, spins, workers, oversampled.store_memory()),
                   schedule().stream_memory(oversampled.components(), workers,
                                            oversampled.sampler_memory(schedule())))};
}

PlanMemory GridTransform::adjoint_memory(std::span<const int> spins, int workers) {
  const auto components = static_cast<int>(component_spins(spins).size());
  if (equiangular_ != nullptr) {
    return {sizeof(double) * components * equiangular_->ntheta * (2 * lmax_ + 1),
            pass_memory(lmax_, spins, workers, meridian_memory(equiangular_->ntheta))};
  }
  if (grid_if<Points>(grid_) != nullptr) return synthesis_memory(spins, workers);
  const RingQuadrature& sums = tables().quadrature(lmax_, spins);
  return {schedule().memory() + sums.memory(),
          std::max(pass_memory(lmax_, spins, workers, sums.producer_memory()),
                   schedule().stream_memory(components, workers, 0))};
}

}  // namespace spinlens
