#include "module.hpp"

#include <nanobind/stl/string.h>

#include <stdexcept>

#include <spinlens/core/execution.hpp>

#include "text.hpp"

NB_MODULE(_core, module) {
  using namespace spinlens::python;
  // A daemon thread or a traceback may rightly hold objects when the interpreter ends.
  nb::set_leak_warnings(false);
  nb::register_exception_translator([](const std::exception_ptr& exception, void* /*payload*/) {
    try {
      std::rethrow_exception(exception);
    } catch (const std::invalid_argument& error) {
      PyErr_SetObject(PyExc_ValueError, message_of(error.what()).ptr());
    } catch (const std::bad_alloc&) {
      PyErr_SetString(PyExc_MemoryError, "spinlens could not allocate its arrays");
    }
  });
  module.attr("version") = SPINLENS_VERSION;
  module.def("instruction_set", spinlens::instruction_set);
  module.def("default_threads", spinlens::default_threads);
  bind_arrays(module);
  bind_grids(module);
  bind_transforms(module);
  bind_lensing(module);
  bind_deflection(module);
  bind_ray_tracing(module);
  bind_spectra(module);
  bind_estimators(module);
  bind_filter(module);
  bind_iterative(module);
  bind_simulator(module);
  bind_campaign(module);
}
