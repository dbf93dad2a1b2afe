#include <nanobind/stl/vector.h>

#include <spinlens/lensing/filter.hpp>

#include "arrays.hpp"
#include "released.hpp"

namespace spinlens::python {
namespace {

using TebArrays = std::array<std::optional<Contiguous<Complex>>, 3>;

Teb<AlmRef> refs_of(const TebArrays& arrays) {
  const auto ref = [&](int i) { return arrays[i] ? AlmRef(span_of(*arrays[i])) : AlmRef(); };
  return {ref(0), ref(1), ref(2)};
}

// `progress` is a function or None. An exception that it raises ends the work.
Execution reporting_to(nb::handle progress, Execution execution) {
  if (progress.is_none()) return execution;
  execution.progress = [progress](double share) {
    const nb::gil_scoped_acquire gil;
    progress(share);
  };
  return execution;
}

}  // namespace

void bind_filter(nb::module_& module) {
  const nb::class_<FilterOptions> options_type(module, "FilterOptions");
  module.def(
      "filter_options",
      [](const std::array<std::vector<double>, 2>& beams, const std::optional<Spectra>& noise_cl,
         int lmin_b, double tolerance) {
        return FilterOptions{beams[0], beams[1], noise_cl.value_or(Spectra()), lmin_b, tolerance};
      },
      nb::arg(), nb::arg().none(), nb::arg(), nb::arg());
  module.def(
      "filter",
      [](const Spectra& cl, const Geometry& grid, int lmax,
         const EitherArray<const double>& weights, const FilterOptions& options,
         nb::handle progress, int threads) {
        std::optional<Filter> made;
        run_released(threads, [&](const Execution& execution) {
          made.emplace(cl, grid, lmax, maps_of(weights), options,
                       reporting_to(progress, execution));
        });
        return *made;
      },
      nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
  nb::class_<Filter>(module, "Filter")
      .def(
          "apply",
          [](const Filter& self, const EitherArray<const double>& maps,
             const std::array<TebArrays, 2>& results, nb::handle progress, int threads) {
            int iterations = 0;
            run_released(threads, [&](const Execution& execution) {
              const Teb<AlmRef> filtered = refs_of(results[0]);
              iterations = self(maps_of(maps), filtered, reporting_to(progress, execution));
              self.wiener(filtered, refs_of(results[1]));
            });
            return iterations;
          },
          nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
}

}  // namespace spinlens::python
