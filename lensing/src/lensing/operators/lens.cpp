#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/lensing/lens.hpp>

#include "core/base/pages.hpp"
#include "lensing/operators/aliasing.hpp"
#include "lensing/operators/delensing.hpp"
#include "lensing/operators/lensed_analysis.hpp"
#include "lensing/operators/refinement.hpp"

namespace spinlens {
namespace {

// The band limit of T, E and B.
int output_band_limit(const char* kind, const Teb<AlmRef>& alm) {
  const int lmax = alm.t.lmax();
  const auto fits = [&](const AlmRef& field) { return field.empty() || field.lmax() == lmax; };
  if (lmax < 0 || lmax > kMaxBandLimit || !fits(alm.e) || !fits(alm.b)) {
    throw std::invalid_argument(
        fmt::format("the {} T, E and B need one band limit in [0, {}], but have {}, {} and {}",
                    kind, kMaxBandLimit, lmax, alm.e.lmax(), alm.b.lmax()));
  }
  return lmax;
}

bool is_polarized(const Teb<AlmRef>& alm) { return !alm.e.empty() || !alm.b.empty(); }

std::set<SkyTable> tables_for(const Sky& sky, Method method) {
  std::set<SkyTable> tables = tables_to_lens(SkyTable::cmb, method);
  tables.merge(modulation_tables(sky));
  return tables;
}

}  // namespace

void lens(const Sky& sky, const Geometry& grid, View2<double> maps, const LensOptions& options,
          const Execution& execution) {
  if ((maps.rows() != 1 && maps.rows() != 3) || maps.columns() != grid.pixel_count()) {
    throw std::invalid_argument(
        fmt::format("the output has room for {} maps of {} pixels, not 1 or 3 maps of {}",
                    maps.rows(), maps.columns(), grid.pixel_count()));
  }
  constexpr double kPassShare = 0.6;
  SkyTables tables(sky_band_limit(sky), grid, options);
  for (int i = 0; i < maps.rows(); ++i) touch_pages(std::as_writable_bytes(maps[i]), execution);
  const SkyPower power(sky, stage(execution, 0, 0));
  const RingSchedule schedule(grid, sky_band_limit(sky));
  tables.with_enough_rows([&] {
    tables.select(tables_for(sky, options.method), maps.rows() == 3, !sky.curl.empty(), power,
                  schedule.colatitudes());
    tables.fill(sky, stage(execution, 0, kPassShare));
    schedule.fill(maps, tables.lensed(SkyTable::cmb, execution), stage(execution, kPassShare, 1));
  });
}

void lens(const Sky& sky, const Grid& grid, std::span<double> maps, const LensOptions& options,
          const Execution& execution) {
  const Geometry geometry(grid);
  const std::int64_t pixels = geometry.pixel_count();
  if (std::ssize(maps) != pixels && std::ssize(maps) != 3 * pixels) {
    throw std::invalid_argument(fmt::format(
        "the output has room for {} values, not 1 or 3 maps of {} pixels", maps.size(), pixels));
  }
  lens(sky, geometry, {maps, std::ssize(maps) == pixels ? 1 : 3}, options, execution);
}

void lens_alm(const Sky& sky, const Teb<AlmRef>& lensed, const LensOptions& options,
              const Execution& execution) {
  constexpr double kPassShare = 0.4;
  const int lmax = output_band_limit("lensed", lensed);
  const int band_limit = sky_band_limit(sky);
  SkyTables tables(band_limit, Healpix{}, options);
  const SkyPower power(sky, stage(execution, 0, 0));
  tables.select(tables_for(sky, options.method), is_polarized(lensed), !sky.curl.empty(), power);
  LensedAnalysis analysis(tables, lensing_degree(power, band_limit, lmax, options), band_limit,
                          lmax);
  analysis.allocate(lensed, execution);
  tables.fill(sky, stage(execution, 0, kPassShare));
  analysis.run(power, lensed, stage(execution, kPassShare, 1));
}

void delens_alm(const Sky& sky, const Teb<AlmRef>& unlensed, const LensOptions& options,
                const Execution& execution) {
  check_options(options);
  if (options.method != Method::interpolation) {
    throw std::invalid_argument("delens_alm has only the method interpolation");
  }
  if (has_effects(sky, options)) {
    throw std::invalid_argument("delens_alm cannot undo a rotation, a screening or a boost");
  }
  const int lmax = output_band_limit("unlensed", unlensed);
  const SkyPower power(sky, stage(execution, 0, 0));
  const auto degree_for = [&](const Excess& excess) {
    return delensing_degree(power, sky_band_limit(sky), lmax, options.alm_epsilon, excess);
  };
  // The Jacobian's higher orders feel features of d that are too weak for the meters.
  const bool is_first_order = degree_for({}) == least_quadrature_degree(sky_band_limit(sky), lmax);
  const int degree = degree_for({.d = is_first_order ? 1.0 : 2.0});
  SkyRoughness roughness(power, degree);
  delens_on(checked_rings(degree, options.alm_epsilon), sky, options.epsilon, roughness.meters(),
            unlensed, execution);
  if (degree_for(roughness.excess()) <= degree) return;
  const auto integral = [&](const Rings& rings, const Teb<AlmRef>& finer) {
    delens_on(rings, sky, options.epsilon, {}, finer, stage(execution, 1, 1));
  };
  refine(degree, integral, power, options, unlensed);
}

}  // namespace spinlens
