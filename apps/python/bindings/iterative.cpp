#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include <spinlens/lensing/forecast.hpp>
#include <spinlens/lensing/iterative_estimator.hpp>

#include "arrays.hpp"
#include "released.hpp"

namespace spinlens::python {
namespace {

// A copy, with a row for each field. One that is empty is zero.
nb::object rows_of_fields(std::initializer_list<AlmView> fields, int lmax) {
  const std::int64_t size = alm_size(lmax);
  Buffer<Complex> values(fields.size() * size);
  Complex* row = values.data();
  for (const AlmView& field : fields) {
    std::fill(std::ranges::copy(field.values(), row).out, row + size, Complex{});
    row += size;
  }
  return fields.size() == 1 ? to_numpy(std::move(values), {size})
                            : to_numpy(std::move(values), {std::ssize(fields), size});
}

nb::object array_of(AlmView alm) {
  return alm.empty() ? nb::none() : rows_of_fields({alm}, alm.lmax());
}
nb::object array_of(const Teb<AlmView>& teb) {
  return rows_of_fields({teb.t, teb.e, teb.b}, teb.e.lmax());
}

nb::object estimate(const IterativeEstimator& self, const EitherArray<const double>& maps,
                    nb::handle progress, int threads) {
  IterativeEstimator::Report report;
  if (!progress.is_none()) {
    report = [progress](const IterativeEstimator::Step& step) {
      const nb::gil_scoped_acquire gil;
      progress(step.number, step.operations, step.log_posterior, step.change, step.is_kept,
               array_of(step.phi), array_of(step.unlensed));
    };
  }
  IterativeEstimator::Result result;
  run_released(threads, [&](const Execution& execution) {
    result = self(maps_of(maps), report, execution);
  });
  return nb::make_tuple(array_of(AlmView(result.phi)), array_of(Teb<AlmView>(result.unlensed)),
                        result.steps, result.operations, array_of(AlmView(result.b_template)));
}

}  // namespace

void bind_iterative(nb::module_& module) {
  nb::class_<IterativeEstimator>(module, "IterativeEstimator")
      .def("estimate", estimate, nb::arg(), nb::arg().none(), nb::arg());
  module.def("iterative_estimator",
             [](const Spectra& cl, const Geometry& grid, const EitherArray<const double>& weights,
                const FilterOptions& filter, const std::array<std::optional<int>, 3>& limits,
                const std::pair<int, std::uint64_t>& draws, int threads) {
               const IterativeOptions options{filter.beam_t, filter.beam_p,    filter.noise_cl,
                                              filter.lmin_b, filter.tolerance, limits[1],
                                              limits[2],     draws.first,      draws.second};
               std::optional<IterativeEstimator> made;
               run_released(threads, [&](const Execution& execution) {
                 made.emplace(cl, grid, limits[0].value(), maps_of(weights), options, execution);
               });
               return *made;
             });
  module.def(
      "forecast",
      [](const std::pair<Spectra, Spectra>& spectra, int estimator,
         const std::array<int, 3>& limits, std::optional<int> iterations, int threads) {
        Forecast found;
        run_released(threads, [&](const Execution& execution) {
          found = forecast(spectra.first, spectra.second,
                           {static_cast<Estimator>(estimator), limits[0], limits[1]}, limits[2],
                           iterations, execution);
        });
        return std::array{found.n0, found.pp, found.bb};
      },
      nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
}

}  // namespace spinlens::python
