#include <nanobind/stl/vector.h>

#include <spinlens/lensing/ray_tracing.hpp>

#include "arrays.hpp"
#include "released.hpp"

namespace spinlens::python {

void bind_ray_tracing(nb::module_& module) {
  nb::class_<RayTracer>(module, "RayTracer")
      .def(
          "__init__",
          [](RayTracer* self, const std::vector<double>& distances, double source_distance,
             int planes_lmax, int lmax, double epsilon, std::optional<int> rings) {
            new (self) RayTracer(distances, source_distance, planes_lmax, lmax, {epsilon, rings});
          },
          nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none())
      .def(
          "cross",
          [](RayTracer& self, const OptionalAlm& psi, int threads) {
            run_released(threads,
                         [&](const Execution& execution) { self.cross(view_of(psi), execution); });
          },
          nb::arg().none(), nb::arg())
      .def("finish",
           [](RayTracer& self, const Contiguous<Complex>& phi, const Contiguous<Complex>& curl,
              int threads) {
             run_released(threads, [&](const Execution& execution) {
               self.finish(AlmRef(span_of(phi)), AlmRef(span_of(curl)), execution);
             });
           })
      .def("coupling", &RayTracer::coupling)
      .def("memory", &RayTracer::memory);
  module.def("memory_limit", [] { return memory_limit().bytes; });
  module.def("shell_potential",
             [](const Contiguous<const Complex>& delta, double omega_m, double redshift,
                const std::array<double, 2>& limits, const Contiguous<Complex>& psi, int threads) {
               run_released(threads, [&](const Execution& execution) {
                 shell_potential(AlmView(span_of(delta)), omega_m, {limits[0], limits[1], redshift},
                                 AlmRef(span_of(psi)), execution);
               });
             });
}

}  // namespace spinlens::python
