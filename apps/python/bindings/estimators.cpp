#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include <spinlens/lensing/estimators.hpp>

#include "arrays.hpp"
#include "released.hpp"

namespace spinlens::python {
namespace {

nb::object rows_of_potentials(const Potentials<std::vector<double>>& spectra) {
  std::vector<double> rows = spectra.phi;
  rows.insert(rows.end(), spectra.curl.begin(), spectra.curl.end());
  return to_numpy(std::move(rows), {2, std::ssize(spectra.phi)});
}

}  // namespace

void bind_estimators(nb::module_& module) {
  module.def("estimator", [](const std::pair<Spectra, Spectra>& spectra, int estimator,
                             const std::array<int, 3>& limits, double epsilon, Precision precision,
                             Device device, int threads) {
    const Reconstruction options{static_cast<Estimator>(estimator), limits[0], limits[1],
                                 limits[2]};
    std::optional<QuadraticEstimator> made;
    run_released(threads, [&](const Execution& execution) {
      made.emplace(spectra.first, spectra.second, options, epsilon, execution, precision, device);
    });
    return *made;
  });
  nb::class_<QuadraticEstimator>(module, "QuadraticEstimator")
      .def("norm", [](const QuadraticEstimator& self) { return rows_of_potentials(self.norm()); })
      .def("n0", [](const QuadraticEstimator& self) { return rows_of_potentials(self.n0()); })
      .def("memory", &QuadraticEstimator::memory)
      .def("estimate",
           [](const QuadraticEstimator& self, const std::vector<TebAlms>& skies,
              const std::array<OptionalArray<Complex>, 2>& out, bool filtered, int threads) {
             using Input = QuadraticEstimator::Input;
             const auto input = filtered ? Input::filtered : Input::unfiltered;
             const Potentials<AlmOut> estimates{view_of(out[0]), view_of(out[1])};
             run_released(threads, [&](const Execution& execution) {
               if (skies.size() == 1)
                 return self.estimate(teb_of(skies[0]), estimates, input, execution);
               self.estimate(teb_of(skies.at(0)), teb_of(skies.at(1)), estimates, input, execution);
             });
           });
}

}  // namespace spinlens::python
