#include "lensing/remap/lenser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "core/nufft/sampling.hpp"
#include "lensing/remap/lensed_analysis.hpp"
#include "lensing/remap/lenser_plan.hpp"
#include "lensing/remap/remapping.hpp"

namespace spinlens {
namespace {

struct MapOutput {
  Product product;
  std::span<double> values;
  int fields;
};

}  // namespace

struct Lenser::State {
  int band_limit;
  Grid grid;
  LensOptions options;
  std::optional<RingSchedule> pixels;
  std::unique_ptr<FieldTables> cmb, deflection, kappa, gradients;
  std::optional<LensedAnalysis> analysis;

  [[nodiscard]] bool is_polarized(const LenserOutputs& outputs) const {
    return std::ssize(outputs.lensed_map) > pixel_count(grid) || !outputs.unlensed_map.empty() ||
           !outputs.gradient_map.empty() || !outputs.lensed_gradient_map.empty() ||
           !outputs.lensed_alm.e.empty() || !outputs.lensed_alm.b.empty();
  }

  // Those that are wanted.
  [[nodiscard]] std::vector<MapOutput> maps_of(const LenserOutputs& outputs) const {
    const int lensed_fields = std::ssize(outputs.lensed_map) == pixel_count(grid) ? 1 : 3;
    std::vector<MapOutput> maps{{Product::lensed_map, outputs.lensed_map, lensed_fields},
                                {Product::unlensed_map, outputs.unlensed_map, 3},
                                {Product::deflection_map, outputs.deflection_map, 2},
                                {Product::kappa_map, outputs.kappa_map, 1},
                                {Product::gradient_map, outputs.gradient_map, 6},
                                {Product::lensed_gradient_map, outputs.lensed_gradient_map, 6}};
    std::erase_if(maps, [](const MapOutput& map) { return map.values.empty(); });
    for (const MapOutput& map : maps) {
      if (std::ssize(map.values) != map.fields * pixel_count(grid)) {
        throw std::invalid_argument(fmt::format(
            "{} has room for {} values, not {} maps of {} pixels", product_info(map.product).name,
            map.values.size(), map.fields, pixel_count(grid)));
      }
    }
    return maps;
  }

  [[nodiscard]] LenserPlan plan_for(const LenserOutputs& outputs) const {
    ProductSet products;
    for (const MapOutput& map : maps_of(outputs)) products.insert(map.product);
    if (!outputs.lensed_alm.t.empty()) products.insert(Product::lensed_alm);
    return {band_limit, grid, options, products, is_polarized(outputs)};
  }

  FieldTables* prepare(std::unique_ptr<FieldTables>& fields, int lmax, const FieldsSpec& spec,
                       const Execution& execution) const {
    if (fields && fields->spins() != spec.spins) fields.reset();
    if (!fields && !spec.spins.empty()) {
      fields = options.method == Method::direct
                   ? make_exact_fields(lmax, spec.spins)
                   : make_oversampled_fields(lmax, spec.spins, spec.epsilon, execution);
    }
    return fields.get();
  }

  void make(Product product, const RingSchedule& at, const RingSink& sink,
            const Execution& execution) const {
    const bool of_cmb = product == Product::lensed_map || product == Product::unlensed_map;
    const bool lensed = product == Product::lensed_map || product == Product::lensed_gradient_map;
    const FieldTables* fields = of_cmb ? cmb.get() : gradients.get();
    if (product == Product::deflection_map) fields = deflection.get();
    if (product == Product::kappa_map) fields = kappa.get();

    if (!lensed || options.method == Method::none) {
      sample_fields({&fields, 1}, at, sink, execution);
    } else if (of_cmb && options.method == Method::gradient) {
      expand_to_first_order(*cmb, *gradients, *deflection, at, sink, execution);
    } else {
      remap_fields(*fields, *deflection, at, sink, execution);
    }
  }

  void make_map(const MapOutput& map, const Execution& execution) {
    if (!pixels) pixels.emplace(grid, band_limit);
    std::vector<double*> starts(map.fields);
    for (int f = 0; f < map.fields; ++f) starts[f] = &map.values[f * pixel_count(grid)];
    make(map.product, *pixels, map_sink(grid, starts), execution);
  }

  void make_alm(const LenserOutputs& outputs, const Execution& execution) {
    const int lmax = outputs.lensed_alm.t.lmax();
    if (!analysis || !analysis->serves(lmax, cmb->spins())) {
      analysis.emplace(band_limit, lmax, cmb->spins(), plan_for(outputs).analysis_epsilon,
                       stage(execution, 0, 0));
    }
    make(Product::lensed_map, analysis->pixels(), analysis->sink(execution),
         stage(execution, 0, 0.55));
    analysis->finish(outputs.lensed_alm, stage(execution, 0.55, 1));
  }
};

Lenser::Lenser(int band_limit, Grid grid, const LensOptions& options)
    : state_(new State{band_limit, std::move(grid), options}) {
  check_options(options);
  check_grid(state_->grid);
}

Lenser::Lenser(Lenser&& other) noexcept = default;
Lenser& Lenser::operator=(Lenser&& other) noexcept = default;
Lenser::~Lenser() = default;

void Lenser::synthesize(const Sky& sky, const LenserOutputs& outputs, const Execution& execution) {
  State& state = *state_;
  if (sky_band_limit(sky) > state.band_limit) {
    throw std::invalid_argument(fmt::format("a field reaches l = {}, past the band limit {}",
                                            sky_band_limit(sky), state.band_limit));
  }
  const LenserPlan plan = state.plan_for(outputs);
  const SkyFields fields{state.prepare(state.cmb, plan.lmax, plan.cmb, execution),
                         state.prepare(state.deflection, plan.lmax, plan.deflection, execution),
                         state.prepare(state.kappa, plan.lmax, plan.kappa, execution),
                         state.prepare(state.gradients, plan.lmax, plan.gradients, execution)};
  synthesize_sky(sky, plan.lmax, state.options.method, fields, execution);
}

void Lenser::remap(const LenserOutputs& outputs, const Execution& execution) {
  const std::vector<MapOutput> maps = state_->maps_of(outputs);
  const bool wants_alm = !outputs.lensed_alm.t.empty();
  const double share = 1.0 / std::max(static_cast<double>(maps.size()) + (wants_alm ? 2 : 0), 1.0);
  double done = 0;
  for (const MapOutput& map : maps) {
    state_->make_map(map, stage(execution, done, done + share));
    done += share;
  }
  if (wants_alm) state_->make_alm(outputs, stage(execution, done, 1));
}

int sky_band_limit(const Sky& sky) {
  return std::max(
      {sky.cmb.t.lmax(), sky.cmb.e.lmax(), sky.cmb.b.lmax(), sky.phi.lmax(), sky.curl.lmax(), 0});
}

}  // namespace spinlens
