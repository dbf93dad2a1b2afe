#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string_view.h>

#include <stdexcept>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/lensing/lens.hpp>
#include <spinlens/lensing/modulations.hpp>

#include "arrays.hpp"
#include "released.hpp"

namespace spinlens::python {
namespace {

/// T, E, B, phi and the curl.
using SkyAlms = std::array<OptionalAlm, 5>;

Sky sky_of(const SkyAlms& alms) {
  return {teb_of(TebAlms{alms[0], alms[1], alms[2]}), view_of(alms[3]), view_of(alms[4])};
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
  nb::list names;
  for (const Modulation& modulation : modulations()) names.append(modulation.name);
  module.attr("modulations") = names;

  const nb::class_<LensOptions> options_type(module, "LensOptions");
  module.def("lens_options", [](Method method, double epsilon, double alm_epsilon, Boost boost,
                                Precision precision, Device device) {
    return LensOptions{.method = method,
                       .epsilon = epsilon,
                       .alm_epsilon = alm_epsilon,
                       .boost = boost,
                       .precision = precision,
                       .device = device};
  });
  module.def("lens", [](const SkyAlms& alms, const Geometry& grid, const EitherArray<double>& maps,
                        const LensOptions& options, int threads) {
    run_released(threads, [&](const Execution& execution) {
      lens(sky_of(alms), grid, maps_of(maps), options, execution);
    });
  });
  for (const auto& call : {std::pair{"lens_alm", &lens_alm}, {"delens_alm", &delens_alm}}) {
    module.def(call.first, [run = call.second](const SkyAlms& alms,
                                               const std::array<OptionalArray<Complex>, 3>& result,
                                               const LensOptions& options, int threads) {
      run_released(threads, [&](const Execution& execution) {
        run(sky_of(alms), teb_of(result), options, execution);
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
