#include "arrays.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <limits>
#include <new>

#include <spinlens/core/geometry.hpp>

namespace spinlens::python {
namespace {

template <class T>
nb::object empty_array(const std::vector<std::int64_t>& shape) {
  constexpr auto kMostNumbers = std::numeric_limits<std::int64_t>::max() / std::int64_t{sizeof(T)};
  std::int64_t size = 1;
  for (const std::int64_t extent : shape) {
    if (extent < 0 || (extent > 0 && size > kMostNumbers / extent)) throw std::bad_alloc();
    size *= extent;
  }
  return to_numpy(Buffer<T>(size), shape);
}

}  // namespace

void bind_arrays(nb::module_& module) {
  module.attr("max_band_limit") = kMaxBandLimit;
  module.attr("max_grid_side") = kMaxGridSide;
  module.def("alm_lmax", alm_lmax);
  module.def("empty_real", empty_array<double>);
  module.def("empty_complex", empty_array<Complex>);
  module.def("empty_single_real", empty_array<float>);
  module.def("empty_single_complex", empty_array<std::complex<float>>);
  nb::enum_<Precision>(module, "Precision")
      .value("float64", Precision::float64)
      .value("float32", Precision::float32);
  module.attr("single_epsilon") = kSingleEpsilon;
  nb::enum_<Device>(module, "Device").value("cpu", Device::cpu).value("gpu", Device::gpu);
  module.def("gpu_name", gpu_name);
  module.def("release_gpu_memory", release_gpu_memory);
}

}  // namespace spinlens::python
