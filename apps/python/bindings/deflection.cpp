#include <spinlens/lensing/deflection.hpp>

#include "fields.hpp"

namespace spinlens::python {

void bind_deflection(nb::module_& module) {
  nb::class_<Deflection> type(module, "Deflection");
  module.def("deflection", [](const std::array<OptionalAlm, 2>& potentials, const Geometry& grid,
                              double epsilon, Precision precision, Device device, int threads) {
    std::optional<Deflection> made;
    run_released(threads, [&](const Execution& execution) {
      made.emplace(view_of(potentials[0]), grid, view_of(potentials[1]), epsilon, execution,
                   precision, device);
    });
    return *made;
  });
  bind_method<FieldsIn, ArrayOut>(type, "lens", &Deflection::lens);
  bind_method<ArrayIn, FieldsOut>(type, "adjoint", &Deflection::adjoint);
  bind_method<ArrayIn, FieldsOut>(type, "delens", &Deflection::delens);
  bind_method<FieldsIn, FieldsOut>(type, "lens_alm", &Deflection::lens_alm);
  bind_method<FieldsIn, FieldsOut>(type, "adjoint_alm", &Deflection::adjoint_alm);
  bind_method<FieldsIn, FieldsOut>(type, "delens_alm", &Deflection::delens_alm);
  type.def("jvp", [](const Deflection& self, const FieldsIn& fields,
                     const std::array<OptionalAlm, 2>& change, const ArrayOut& maps, int threads) {
    run_released(threads, [&](const Execution& execution) {
      self.jvp(argument_of(fields), view_of(change[0]), view_of(change[1]), maps_of(maps),
               execution);
    });
  });
  type.def("vjp", [](const Deflection& self, const FieldsIn& fields, const ArrayIn& maps,
                     const std::array<OptionalArray<Complex>, 2>& gradient, int threads) {
    run_released(threads, [&](const Execution& execution) {
      self.vjp(argument_of(fields), maps_of(maps), view_of(gradient[0]), view_of(gradient[1]),
               execution);
    });
  });
  type.def("with_potential", [](const Deflection& self,
                                const std::array<OptionalAlm, 2>& potentials, int threads) {
    Deflection made = self;
    run_released(threads, [&](const Execution& execution) {
      made = self.with_potential(view_of(potentials[0]), view_of(potentials[1]), execution);
    });
    return made;
  });
  type.def("potential_band_limit", &Deflection::potential_band_limit);
  type.def("without_transport", &Deflection::without_transport);
  type.def("jacobian", [](const Deflection& self, const Contiguous<double>& map, int threads) {
    run_released(threads,
                 [&](const Execution& execution) { self.jacobian(span_of(map), execution); });
  });
  type.def("sources", [](const Deflection& self, const Contiguous<double>& maps, int threads) {
    run_released(threads,
                 [&](const Execution& execution) { self.sources(maps_of(maps), execution); });
  });
  type.def("memory", [](const Deflection& self, const std::vector<int>& spins, int unlensed_lmax,
                        int lensed_lmax, int threads) {
    return self.memory(spins, unlensed_lmax, lensed_lmax, threads);
  });
}

}  // namespace spinlens::python
