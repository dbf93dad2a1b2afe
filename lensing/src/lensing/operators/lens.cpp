#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/lensing/lens.hpp>

#include "core/base/pages.hpp"
#include "core/transforms/checks.hpp"
#include "lensing/operators/accuracy.hpp"
#include "lensing/operators/aliasing.hpp"
#include "lensing/operators/boost.hpp"
#include "lensing/operators/deflected_grid.hpp"
#include "lensing/operators/lensed_analysis.hpp"
#include "lensing/operators/refinement.hpp"

namespace spinlens {
namespace {

// The band limit of T, E and B.
int output_band_limit(const char* kind, const Teb<AlmOut>& alm) {
  const int lmax = alm.t.lmax();
  const auto fits = [&](const AlmOut& field) { return field.empty() || field.lmax() == lmax; };
  if (lmax < 0 || lmax > kMaxBandLimit || !fits(alm.e) || !fits(alm.b)) {
    throw std::invalid_argument(
        fmt::format("the {} T, E and B need one band limit in [0, {}], but have {}, {} and {}",
                    kind, kMaxBandLimit, lmax, alm.e.lmax(), alm.b.lmax()));
  }
  return lmax;
}

bool is_polarized(const Teb<AlmOut>& alm) { return !alm.e.empty() || !alm.b.empty(); }

void check_range(const char* name, double value, double least, double most) {
  if (!(value >= least && value <= most)) {
    throw std::invalid_argument(
        fmt::format("{} is {}, but must lie in [{:.0e}, {:.0e}]", name, value, least, most));
  }
}

// For the sky's lensed CMB.
SkyTables plan_sky(const SkyFields& fields, bool polarized, const Geometry& grid,
                   const RingSchedule* pixels, const LensOptions& options, TableStore& store,
                   const Execution& execution) {
  check_options(options);
  check_device(options.device);
  return {{{}, {&stokes_parameters()}, polarized, pixels},
          fields.names(),
          {fields, stage(execution, 0, 0)},
          fields.band_limit(),
          grid,
          options,
          store};
}

// Deflection::delens_alm of a sky's CMB by its potentials, which shows both to the meters.
void delens_on(const Geometry& grid, const Sky& sky, const LensOptions& options,
               SkyRoughness* roughness, const Teb<AlmOut>& unlensed, const Execution& execution) {
  constexpr double kSetUpShare = 0.2;
  const auto meter = [&](const Quantity& quantity) {
    return roughness != nullptr ? roughness->meter(quantity.name) : Meter();
  };
  RealFields<AlmIn> lensed{{0, sky.cmb.t}};
  if (is_polarized(unlensed)) lensed.list.push_back({2, sky.cmb.e, sky.cmb.b});
  const DeflectedGrid deflected(sky.phi, sky.curl, grid, options, meter(deflection()),
                                stage(execution, 0, kSetUpShare));
  const Execution rest = stage(execution, kSetUpShare, 1);
  const auto weigh = [&](const MapStream& maps) {
    return deflected.inverse_weighted(shown(maps, meter(stokes_parameters())), unlensed.t.lmax(),
                                      rest);
  };
  deflected.adjoint_alm(checked_components(lensed, rest), weigh, true,
                        checked_components<AlmOut>(unlensed, rest), rest);
}

}  // namespace

void check_options(const LensOptions& options) {
  check_range("epsilon", options.epsilon, kMinEpsilon, kMaxEpsilon);
  check_range("alm_epsilon", options.alm_epsilon, kMinAlmEpsilon, kMaxAlmEpsilon);
  if (!(std::abs(options.birefringence_degrees) <= 180)) {
    throw std::invalid_argument(fmt::format(
        "birefringence_degrees is {}, but must lie in [-180, 180]", options.birefringence_degrees));
  }
  check_precision(options.precision, options.epsilon);
  check_boost(options.boost);
  if (options.device == Device::gpu && options.method == Method::direct) {
    throw std::invalid_argument("the GPU does not have the method direct. Use the CPU for it");
  }
}

void lens(const Sky& sky, const Geometry& grid, MapsOut maps, const LensOptions& options,
          const Execution& execution) {
  if ((maps.rows() != 1 && maps.rows() != 3) || maps.columns() != grid.pixel_count()) {
    throw std::invalid_argument(
        fmt::format("the output has room for {} maps of {} pixels, not 1 or 3 maps of {}",
                    maps.rows(), maps.columns(), grid.pixel_count()));
  }
  constexpr double kPassShare = 0.6;
  const SkyFields fields(sky);
  const RingSchedule pixels(grid, fields.band_limit());
  TableStore store;
  for (int c = 0; options.device == Device::cpu && c < maps.rows(); ++c) {
    maps.visit([&](const auto& own) { touch_pages(std::as_writable_bytes(own[c]), execution); });
  }
  SkyTables tables = plan_sky(fields, maps.rows() == 3, grid, &pixels, options, store, execution);
  tables.synthesize(fields, stage(execution, 0, kPassShare));
  write_maps(tables.lensed(stokes_parameters()), pixels, maps, stage(execution, kPassShare, 1));
}

void lens(const Sky& sky, const Geometry& grid, std::span<double> maps, const LensOptions& options,
          const Execution& execution) {
  const std::int64_t pixels = grid.pixel_count();
  if (std::ssize(maps) != pixels && std::ssize(maps) != 3 * pixels) {
    throw std::invalid_argument(fmt::format(
        "the output has room for {} values, not 1 or 3 maps of {} pixels", maps.size(), pixels));
  }
  lens(sky, grid, {maps, std::ssize(maps) == pixels ? 1 : 3}, options, execution);
}

void lens_alm(const Sky& sky, const Teb<AlmOut>& lensed, const LensOptions& options,
              const Execution& execution) {
  constexpr double kPassShare = 0.4;
  const int lmax = output_band_limit("lensed", lensed);
  TableStore store;
  const SkyFields fields(sky);
  SkyTables tables =
      plan_sky(fields, is_polarized(lensed), Healpix{}, nullptr, options, store, execution);
  LensedAnalysis analysis(lmax, lmax);
  if (options.device == Device::gpu) {
    check_gpu_memory((tables.memory(1) += analysis.memory(tables, 1)).gpu_peak());
  }
  tables.synthesize(fields, stage(execution, 0, kPassShare));
  analysis.run(tables, lensed, stage(execution, kPassShare, 1));
}

void delens_alm(const Sky& sky, const Teb<AlmOut>& unlensed, const LensOptions& options,
                const Execution& execution) {
  check_options(options);
  check_device(options.device);
  if (options.method != Method::interpolation) {
    throw std::invalid_argument("delens_alm has only the method interpolation");
  }
  const SkyFields fields(sky);
  if (has_effects(fields.names(), options)) {
    throw std::invalid_argument("delens_alm cannot undo a rotation, a screening or a boost");
  }
  const int lmax = output_band_limit("unlensed", unlensed);
  const SkyPower power(fields, stage(execution, 0, 0));
  const auto degree_for = [&](const Excess& excess) {
    return delensing_degree(power, fields.band_limit(), lmax, options.alm_epsilon, excess);
  };
  // The Jacobian's higher orders feel features of d that are too weak for the meters.
  const bool is_first_order = degree_for({}) == least_quadrature_degree(fields.band_limit(), lmax);
  const int degree = degree_for({.d = is_first_order ? 1.0 : 2.0});
  SkyRoughness roughness(power, degree);
  delens_on(checked_rings(degree, options.alm_epsilon), sky, options, &roughness, unlensed,
            execution);
  if (degree_for(roughness.excess()) <= degree) return;
  const auto integral = [&](const Rings& rings, const Teb<AlmOut>& finer) {
    delens_on(rings, sky, options, nullptr, finer, stage(execution, 1, 1));
  };
  refine(degree, integral, power, options, unlensed);
}

}  // namespace spinlens
