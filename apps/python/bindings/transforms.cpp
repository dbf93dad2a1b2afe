#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <spinlens/core/transform.hpp>

#include "fields.hpp"

namespace spinlens::python {

void bind_transforms(nb::module_& module) {
  nb::class_<DeltaTable>(module, "DeltaTable").def(nb::init<>()).def("lmax", &DeltaTable::lmax);
  module.def("delta_table", [](int lmax, int threads) {
    DeltaTable table;
    run_released(threads, [&](const Execution& execution) { table = DeltaTable(lmax, execution); });
    return table;
  });
  module.def("spin_alm_lmax", spin_alm_lmax);

  module.def("synthesis",
             [](const Contiguous<const Complex>& alms, const std::vector<int>& spins,
                const Geometry& grid, const Contiguous<Complex>& maps, std::string_view recursion,
                const DeltaTable& table, double epsilon, int threads) {
               const TransformOptions options{recursion_named(recursion), table, epsilon};
               run_released(threads, [&](const Execution& execution) {
                 synthesis(span_of(alms), spins, grid, span_of(maps), options, execution);
               });
             });
  module.def("analysis", [](const Contiguous<const Complex>& maps, const std::vector<int>& spins,
                            std::array<int, 2> shape, const Contiguous<Complex>& alms,
                            std::string_view recursion, const DeltaTable& table, int threads) {
    const TransformOptions options{recursion_named(recursion), table};
    run_released(threads, [&](const Execution& execution) {
      analysis(span_of(maps), spins, {shape[0], shape[1]}, span_of(alms), options, execution);
    });
  });

  nb::enum_<Frame> frames(module, "Frame");
  for (std::size_t i = 0; i < kFrameNames.size(); ++i) {
    frames.value(kFrameNames[i].data(), static_cast<Frame>(i));
  }
  module.def("rotate_alm", [](const std::vector<Contiguous<Complex>>& alms,
                              std::array<Frame, 2> source_and_target, double epsilon, int threads) {
    std::vector<AlmRef> fields;
    fields.reserve(alms.size());
    for (const auto& alm : alms) fields.emplace_back(span_of(alm));
    run_released(threads, [&](const Execution& execution) {
      rotate_alm(fields, source_and_target[0], source_and_target[1], epsilon, execution);
    });
  });

  nb::class_<Transform> type(module, "Transform");
  module.def("transform", [](int lmax, const Geometry& grid, double epsilon, int iterations,
                             Precision precision, Device device) {
    return Transform(
        lmax, grid,
        {.epsilon = epsilon, .iterations = iterations, .precision = precision, .device = device});
  });
  bind_method<FieldsIn, ArrayOut>(type, "alm2map", &Transform::alm2map);
  bind_method<ArrayIn, FieldsOut>(type, "adjoint_alm2map", &Transform::adjoint_alm2map);
  bind_method<ArrayIn, FieldsOut>(type, "map2alm", &Transform::map2alm);
  type.def("memory", [](const Transform& self, const std::vector<int>& spins, int threads) {
    return self.memory(spins, threads);
  });
}

}  // namespace spinlens::python
