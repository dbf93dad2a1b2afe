#pragma once

#include <nanobind/nanobind.h>

/// The extension spinlens._core. The package's Python code converts the arguments, makes the
/// outputs and holds the documentation; spinlens/_core.pyi lists what is bound here.
namespace spinlens::python {

namespace nb = nanobind;

void bind_arrays(nb::module_& module);
void bind_grids(nb::module_& module);
void bind_transforms(nb::module_& module);
void bind_lensing(nb::module_& module);
void bind_deflection(nb::module_& module);
void bind_ray_tracing(nb::module_& module);
void bind_spectra(nb::module_& module);
void bind_estimators(nb::module_& module);
void bind_filter(nb::module_& module);
void bind_iterative(nb::module_& module);
void bind_simulator(nb::module_& module);
void bind_campaign(nb::module_& module);

}  // namespace spinlens::python
