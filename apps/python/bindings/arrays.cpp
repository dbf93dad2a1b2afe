#include "arrays.hpp"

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

AlmView view_of(const OptionalAlm& alm) { return alm ? AlmView(span_of(*alm)) : AlmView(); }

Teb<AlmView> view_of(const TebAlms& teb) {
  return {view_of(teb[0]), view_of(teb[1]), view_of(teb[2])};
}

Teb<AlmRef> rows_of(const Contiguous<Complex>& alms) {
  const auto row = [&](std::size_t i) {
    if (alms.ndim() != 2 || i >= alms.shape(0)) return AlmRef();
    return AlmRef(span_of(alms).subspan(i * alms.shape(1), alms.shape(1)));
  };
  return {row(0), row(1), row(2)};
}

void bind_arrays(nb::module_& module) {
  module.attr("max_band_limit") = kMaxBandLimit;
  module.attr("max_grid_side") = kMaxGridSide;
  module.def("alm_lmax", alm_lmax);
  module.def("empty_real", empty_array<double>);
  module.def("empty_complex", empty_array<Complex>);
}

}  // namespace spinlens::python
