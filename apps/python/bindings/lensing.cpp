#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string_view.h>

#include <stdexcept>

#include <spinlens/lensing/lens.hpp>

#include "arrays.hpp"
#include "core/harmonics/filters.hpp"
#include "lensing/operators/boost.hpp"
#include "released.hpp"

namespace spinlens::python {
namespace {

/// T, E, B, phi and the curl.
using SkyAlms = std::array<OptionalAlm, 5>;

Sky sky_of(const SkyAlms& alms) {
  return {view_of(TebAlms{alms[0], alms[1], alms[2]}), view_of(alms[3]), view_of(alms[4])};
}

}  // namespace

void bind_lensing(nb::module_& module) {
  nb::enum_<Method>(module, "Method")
      .value("interpolation", Method::interpolation)
      .value("gradient", Method::gradient)
      .value("direct", Method::direct)
      .value("none", Method::none);

  nb::class_<Boost>(module, "Boost")
      .def(
          "__init__",
          [](Boost* self, double beta, std::array<double, 2> direction,
             std::optional<double> frequency_ghz) {
            const Boost boost{beta, direction, frequency_ghz};
            check_boost(boost);
            new (self) Boost(boost);
          },
          nb::arg(), nb::arg(), nb::arg().none());
  nb::dict directions;
  for (const auto& [frame, degrees] : kSolarDirections) {
    directions[nb::cast(frame)] = nb::make_tuple(degrees[0], degrees[1]);
  }
  module.attr("solar_directions") = directions;

  module.def("lens", [](const SkyAlms& alms, const Geometry& grid, const Contiguous<double>& maps,
                        Method method, double epsilon, const Boost& boost, int threads) {
    const Sky sky = sky_of(alms);
    run_released(threads, [&](const Execution& execution) {
      lens(sky, grid, maps_of(maps), {.method = method, .epsilon = epsilon, .boost = boost},
           execution);
    });
  });
  for (const auto& call : {std::pair{"lens_alm", &lens_alm}, {"delens_alm", &delens_alm}}) {
    module.def(call.first,
               [run = call.second](const SkyAlms& alms, const Contiguous<Complex>& result,
                                   double alm_epsilon, Method method, double epsilon,
                                   const Boost& boost, int threads) {
                 const Sky sky = sky_of(alms);
                 run_released(threads, [&](const Execution& execution) {
                   run(sky, rows_of(result), {method, epsilon, alm_epsilon, 0, boost}, execution);
                 });
               });
  }
  module.def("filter_alm",
             [](const Contiguous<const Complex>& alm, const Contiguous<const double>& factors,
                const Contiguous<Complex>& filtered, std::string_view name, int threads) {
               const AlmView from(span_of(alm));
               if (std::cmp_less_equal(factors.size(), from.lmax())) {
                 throw std::invalid_argument("the factors end below the band limit");
               }
               run_released(threads, [&](const Execution& execution) {
                 filter_alm(from, span_of(factors), AlmRef(span_of(filtered)), name, execution);
               });
             });
}

}  // namespace spinlens::python
