#include <spinlens/core/transform.hpp>

#include "core/harmonics/alm_columns.hpp"
#include "core/transforms/checks.hpp"

// The transforms of real fields that make a Transform for one call.
namespace spinlens {
namespace {

// Maps that come as one array.
template <class T, class View>
View2<T> rows_for(const RealFields<View>& fields, const Geometry& grid, std::span<T> maps) {
  const Components components(fields);
  const int lmax = components.band_limit();
  for (const int spin : components.spins) check_spin(spin, lmax);
  check_map_size(maps.size(), components.views.size(), grid);
  return {maps, std::ssize(components.views)};
}

// Three maps hold Q and U even where E and B are both absent.
template <class View>
std::vector<RealField<View>> stokes_fields(const Teb<View>& alm, std::size_t map_values,
                                           const Grid& grid) {
  const bool three_maps = static_cast<std::int64_t>(map_values) == 3 * pixel_count(grid);
  if (alm.e.empty() && alm.b.empty() && (map_values == 0 || !three_maps)) return {{0, alm.t}};
  return {{0, alm.t}, {2, alm.e, alm.b}};
}

}  // namespace

void alm2map(const RealFields<AlmView>& fields, const Geometry& grid, View2<double> maps,
             const TransformOptions& options, const Execution& execution) {
  Transform(Components(fields).band_limit(), grid, options).alm2map(fields, maps, execution);
}

void adjoint_alm2map(View2<const double> maps, const Geometry& grid,
                     const RealFields<AlmRef>& fields, const TransformOptions& options,
                     const Execution& execution) {
  Transform(Components(fields).band_limit(), grid, options)
      .adjoint_alm2map(maps, fields, execution);
}

void map2alm(View2<const double> maps, const Geometry& grid, const RealFields<AlmRef>& fields,
             const TransformOptions& options, const Execution& execution) {
  Transform(Components(fields).band_limit(), grid, options).map2alm(maps, fields, execution);
}

void synthesis(std::span<const RealField<AlmView>> fields, const Grid& grid, std::span<double> maps,
               const TransformOptions& options, const Execution& execution) {
  const RealFields<AlmView> all(fields);
  const Geometry geometry(grid);
  alm2map(all, geometry, rows_for(all, geometry, maps), options, execution);
}

void analysis(std::span<const double> maps, const Grid& grid,
              std::span<const RealField<AlmRef>> fields, const TransformOptions& options,
              const Execution& execution) {
  const RealFields<AlmRef> all(fields);
  const Geometry geometry(grid);
  map2alm(rows_for(all, geometry, maps), geometry, all, options, execution);
}

void alm2map(const Teb<AlmView>& alm, const Grid& grid, std::span<double> maps,
             const TransformOptions& options, const Execution& execution) {
  synthesis(stokes_fields(alm, maps.size(), grid), grid, maps, options, execution);
}

void map2alm(std::span<const double> maps, const Grid& grid, const Teb<AlmRef>& alm,
             const TransformOptions& options, const Execution& execution) {
  analysis(maps, grid, stokes_fields(alm, maps.size(), grid), options, execution);
}

}  // namespace spinlens
