#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <vector>

#include <spinlens/core/transforms.hpp>

#include "core/base/finite.hpp"
#include "core/base/parallel.hpp"
#include "core/delta/reference/passes.hpp"
#include "core/transforms/checks.hpp"
#include "core/transforms/grid_transforms.hpp"

namespace spinlens {
namespace {

// A list of real fields as a pass sees it.
template <class View>
struct Components {
  explicit Components(std::span<const RealField<View>> fields) {
    for (const RealField<View>& field : fields) {
      if (field.spin < 0) {
        throw std::invalid_argument(
            fmt::format("a real field's spin is {}, but must not be negative", field.spin));
      }
      if (field.spin == 0 && !field.curl.empty()) {
        throw std::invalid_argument("a field of spin 0 has no curl part, but one was given");
      }
      spins.push_back(field.spin);
      views.push_back(field.gradient);
      if (field.spin > 0) views.push_back(field.curl);
      lmax = std::max({lmax, field.gradient.lmax(), field.curl.lmax()});
    }
    if (lmax < 0) throw std::invalid_argument("no field has any coefficients");
    for (const int spin : spins) check_spin(spin, lmax);
  }

  [[nodiscard]] PassFields pass() const {
    return {lmax, spins, {static_cast<int>(views.size()), false}};
  }

  std::vector<int> spins;
  std::vector<View> views;
  int lmax = -1;
};

template <class View>
TorusSource source_of(const Passes& passes, const std::vector<View>& views) {
  return [&](const TorusCallback& consume, const Execution& execution) {
    const auto read = [&](int component, int m, std::span<Complex> column) {
      const View& alm = views[component];
      auto end = column.begin();
      if (m <= alm.lmax()) end = std::copy_n(&alm(m, m), alm.lmax() + 1 - m, end);
      std::fill(end, column.end(), Complex{});
      if (m == 0) std::for_each(column.begin(), end, [](Complex& value) { value.imag(0); });
    };
    passes.synthesize(read, consume, execution);
  };
}

enum class Write { replace, add };

TorusSink sink_of(const Passes& passes, const std::vector<AlmRef>& views, Write mode) {
  return [&, mode](const TorusCallback& produce, const Execution& execution) {
    const auto write = [&](int component, int m, std::span<Complex> column) {
      if (views[component].empty()) return;
      Complex* out = &views[component](m, m);
      for (Complex value : column) {
        if (m == 0) value.imag(0);
        *out = mode == Write::add ? *out + value : value;
        ++out;
      }
    };
    passes.adjoint(produce, write, execution);
  };
}

void subtract_from(std::span<const double> maps, std::span<double> model,
                   const Execution& execution) {
  constexpr std::int64_t kChunk = 1 << 16;
  const std::int64_t size = std::ssize(maps);
  parallel_for((size + kChunk - 1) / kChunk, execution, [&](std::int64_t chunk, int) {
    const std::int64_t end = std::min(size, (chunk + 1) * kChunk);
    for (std::int64_t i = chunk * kChunk; i < end; ++i) model[i] = maps[i] - model[i];
  });
}

// HEALPix has no exact quadrature. Each iteration adds that of what the estimate leaves of the
// maps.
void analyze_healpix(std::span<const double> maps, const Healpix& grid, Components<AlmRef> fields,
                     const Passes& passes, const TransformOptions& options,
                     const Execution& execution) {
  std::vector<Alm> unwanted;
  for (AlmRef& view : fields.views) {
    if (view.empty()) view = unwanted.emplace_back(fields.lmax);
  }
  const PassFields pass = fields.pass();
  const double steps = 2.0 * options.iterations + 1;
  double done = 0;
  const auto next_step = [&] {
    ++done;
    return stage(execution, (done - 1) / steps, done / steps);
  };
  const auto integrate = [&](const double* values, Write mode) {
    integrate_maps(pass.lmax, pass.spins,
                   map_pointers(values, pass.layout.components, pixel_count(grid)), grid,
                   options.epsilon, sink_of(passes, fields.views, mode), next_step());
  };

  integrate(maps.data(), Write::replace);
  Buffer<double> residual(options.iterations > 0 ? maps.size() : 0);
  for (int iteration = 0; iteration < options.iterations; ++iteration) {
    torus_to_maps(pass, source_of(passes, fields.views), grid, options.epsilon, residual.data(),
                  next_step());
    subtract_from(maps, residual, stage(execution, done / steps, done / steps));
    integrate(residual.data(), Write::add);
  }
}

template <class View>
std::vector<RealField<View>> stokes_fields(const Teb<View>& alm, std::size_t map_values,
                                           const Grid& grid) {
  const bool three_maps = static_cast<std::int64_t>(map_values) == 3 * pixel_count(grid);
  if (alm.e.empty() && alm.b.empty() && (map_values == 0 || !three_maps)) return {{0, alm.t}};
  return {{0, alm.t}, {2, alm.e, alm.b}};
}

}  // namespace

void synthesis(std::span<const RealField<AlmView>> fields, const Grid& grid, std::span<double> maps,
               const TransformOptions& options, const Execution& execution) {
  check_transform_options(options);
  const Components<AlmView> components(fields);
  check_map_size(maps.size(), components.views.size(), grid);
  for (std::size_t i = 0; i < components.views.size(); ++i) {
    check_finite(components.views[i].values(), fmt::format("the coefficients of component {}", i),
                 execution);
  }
  const Passes passes(components.lmax, components.spins, options, execution);
  torus_to_maps(components.pass(), source_of(passes, components.views), grid, options.epsilon,
                maps.data(), execution);
}

void analysis(std::span<const double> maps, const Grid& grid,
              std::span<const RealField<AlmRef>> fields, const TransformOptions& options,
              const Execution& execution) {
  check_transform_options(options);
  const Components<AlmRef> components(fields);
  for (const AlmRef& view : components.views) {
    if (!view.empty() && view.lmax() != components.lmax) {
      throw std::invalid_argument(
          fmt::format("an analysis has one band limit, but the fields have {} and {}", view.lmax(),
                      components.lmax));
    }
  }
  check_map_size(maps.size(), components.views.size(), grid);
  const auto* equiangular = std::get_if<Equiangular>(&grid);
  const auto* healpix = std::get_if<Healpix>(&grid);
  if (equiangular != nullptr) {
    check_analysis_grid(*equiangular, components.lmax);
  } else if (healpix != nullptr) {
    check_analysis_grid(*healpix, components.lmax);
  } else {
    throw std::invalid_argument("an analysis needs an equiangular or a HEALPix grid");
  }
  check_finite(maps, "the maps", execution);

  const Passes passes(components.lmax, components.spins, options, execution);
  if (equiangular != nullptr) {
    maps_to_torus(components.pass(), maps.data(), *equiangular,
                  sink_of(passes, components.views, Write::replace), execution);
  } else {
    analyze_healpix(maps, *healpix, components, passes, options, execution);
  }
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
