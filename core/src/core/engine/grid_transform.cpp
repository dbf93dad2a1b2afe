#include "core/engine/grid_transform.hpp"

#include <algorithm>

#include <spinlens/core/plate_carree.hpp>

#include "core/base/complex.hpp"
#include "core/base/products.hpp"
#include "core/cpu/equiangular/meridian_stage.hpp"
#include "core/engine/pass.hpp"

namespace spinlens {
namespace {

// Roughly the share of a transform's time that is spent outside the pass.
constexpr double kMapShare = 0.2;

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

GridTransform::GridTransform(int lmax, const Geometry& grid, TransformOptions options)
    : lmax_(lmax),
      grid_(grid),
      equiangular_(options.precision == Precision::float64 && options.device == Device::cpu
                       ? grid_.as<Equiangular>()
                       : nullptr),
      options_(std::move(options)) {}

PassPlan GridTransform::exact_pass() const {
  return {.lmax = lmax_,
          .recursion = options_.recursion,
          .table = options_.table,
          .device = options_.device};
}

const RingSchedule& GridTransform::pixels() {
  return pixels_ ? *pixels_ : pixels_.emplace(grid_, lmax_);
}

Tables& GridTransform::tables(std::span<const int> spins) {
  TablePlan plan = plan_tables(pixels(), lmax_, spins, options_.epsilon, options_.precision);
  if (options_.recursion != Recursion::degree) plan.pass = exact_pass();
  return tables_.planned(plan.on(options_.device));
}

// Where its weights are exact too, a full CAR map gets them, as a part of it would.
std::optional<PlateCarree> GridTransform::exactly_analyzed() const {
  const auto plate = as_plate_carree(grid_);
  const bool is_always =
      options_.precision == Precision::float64 && grid_.as<Equiangular>() != nullptr;
  const bool is_exact =
      plate && plate_carree::is_full_sky(*plate) && (is_always || 2 * lmax_ >= plate->rows);
  return is_exact ? plate : std::nullopt;
}

const std::vector<double>& GridTransform::weights() {
  if (weights_.empty()) weights_ = ring_weights(grid_);
  return weights_;
}

RingSpectra GridTransform::own_spectra(MapView<const double> maps) {
  const auto rings = static_cast<int>(grid_.shape()[0]);
  const std::int64_t count = maps.values.rows();
  const std::int64_t width = 2 * lmax_ + 1;
  const std::int64_t size = width * rings * maps.parts;
  if (std::ssize(spectra_memory_) < count * size) spectra_memory_.reset(count * size);
  return {{View2(spectra_memory_.data(), count, size, size), maps.parts}, lmax_, rings, width};
}

void GridTransform::synthesize(std::span<const int> spins, const std::vector<AlmSource>& sources,
                               MapView<double> maps, const Execution& execution) {
  const Execution first = stage(execution, 0, 1 - kMapShare);
  const Execution second = stage(execution, 1 - kMapShare, 1);
  if (equiangular_ == nullptr) {
    tables(spins).synthesize(sources, first);
    return write_maps(tables_.at_pixels(), pixels(), maps, second);
  }
  const auto [rings, columns] = *equiangular_;
  const RingSpectra spectra = columns > 2 * lmax_ ? RingSpectra{maps, lmax_, rings, columns}
                                                  : own_spectra({maps.values, maps.parts});
  run_pass(exact_pass(), spins, sources, meridian_synthesis(spins, spectra, execution), first);
  synthesize_rings(spectra, columns, maps, second);
}

void GridTransform::adjoint(std::span<const int> spins, MapView<const double> maps,
                            std::span<const AlmSink> sinks, const Execution& execution) {
  if (equiangular_ == nullptr) {
    return tables(spins).analyze(stream_of(maps), pixels(), {}, sinks, execution);
  }
  const RingSpectra spectra = own_spectra(maps);
  analyze_rings(maps, equiangular_->nphi, 1, spectra, stage(execution, 0, kMapShare));
  run_adjoint_pass(exact_pass(), spins,
                   meridian_analysis(spins, spectra, MeridianRule::adjoint, execution), sinks,
                   stage(execution, kMapShare, 1));
}

void GridTransform::analyze(std::span<const int> spins, MapView<const double> maps,
                            std::span<const AlmSink> sinks, const Execution& execution) {
  const auto plate = exactly_analyzed();
  if (!plate) return tables(spins).analyze(stream_of(maps), pixels(), weights(), sinks, execution);
  const RingSpectra spectra = own_spectra(maps);
  analyze_rings(maps, plate->columns, 1.0 / plate->columns, spectra,
                stage(execution, 0, kMapShare));
  const MeridianRule rule = plate_carree::Placement(*plate).has_poles
                                ? MeridianRule::exact
                                : MeridianRule::exact_without_poles;
  const TorusCallback integrate = meridian_analysis(spins, spectra, rule, execution);
  const auto produce = [&](const TorusBlock& block, int worker) {
    integrate(block, worker);
    reorient(*plate, component_spins(spins), block);
  };
  run_adjoint_pass(exact_pass(), spins, produce, sinks, stage(execution, kMapShare, 1));
}

void GridTransform::synthesize(std::span<const int> spins, const std::vector<AlmSource>& sources,
                               const MapsOut& maps, const Execution& execution) {
  if (const auto* doubles = maps.doubles(); doubles != nullptr && equiangular_ != nullptr)
    return synthesize(spins, sources, MapView<double>(*doubles, 1), execution);
  tables(spins).synthesize(sources, stage(execution, 0, 1 - kMapShare));
  write_maps(tables_.at_pixels(), pixels(), maps, stage(execution, 1 - kMapShare, 1));
}

void GridTransform::adjoint(std::span<const int> spins, const MapsIn& maps,
                            std::span<const AlmSink> sinks, const Execution& execution) {
  if (const auto* doubles = maps.doubles(); doubles != nullptr && equiangular_ != nullptr)
    return adjoint(spins, MapView<const double>(*doubles, 1), sinks, execution);
  tables(spins).analyze(stream_of(maps), pixels(), {}, sinks, execution);
}

void GridTransform::analyze(std::span<const int> spins, const MapsIn& maps,
                            std::span<const AlmSink> sinks, const Execution& execution) {
  if (const auto* doubles = maps.doubles())
    return analyze(spins, MapView<const double>(*doubles, 1), sinks, execution);
  if (!exactly_analyzed())
    return tables(spins).analyze(stream_of(maps), pixels(), weights(), sinks, execution);
  Buffer<double> memory(maps.rows() * maps.columns());
  const View2<double> copy(memory, maps.rows());
  for (int c = 0; c < maps.rows(); ++c) widen((*maps.floats())[c], copy[c].data());
  analyze(spins, MapView<const double>(copy, 1), sinks, execution);
}

PlanMemory GridTransform::synthesis_memory(std::span<const int> spins, int workers) {
  if (equiangular_ != nullptr) {
    PlanMemory memory = adjoint_memory(spins, workers);
    if (equiangular_->nphi > 2 * lmax_) memory.kept = 0;
    return memory;
  }
  PlanMemory memory = spinlens::synthesis_memory(std::array{Synthesis{&tables(spins)}}, workers);
  return memory += {pixels().memory(), stream_memory(tables_.at_pixels(), pixels(), workers)};
}

PlanMemory GridTransform::adjoint_memory(std::span<const int> spins, int workers) {
  const auto components = static_cast<int>(component_spins(spins).size());
  if (equiangular_ != nullptr) {
    return {sizeof(double) * components * equiangular_->ntheta * (2 * lmax_ + 1),
            pass_memory({lmax_}, spins, workers, meridian_memory(equiangular_->ntheta))};
  }
  return tables(spins).analysis_memory({components}, pixels(), workers) += {pixels().memory()};
}

}  // namespace spinlens
