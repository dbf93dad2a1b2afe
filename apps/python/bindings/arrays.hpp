#pragma once

#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/optional.h>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/view.hpp>

#include "module.hpp"

namespace spinlens::python {

/// An argument that is used in place.
template <class T>
using Contiguous = nb::ndarray<T, nb::c_contig, nb::device::cpu>;

template <class T>
std::span<T> span_of(const Contiguous<T>& array) {
  return {array.data(), array.size()};
}

/// The first axis counts the maps.
template <class T>
View2<T> maps_of(const Contiguous<T>& array) {
  return {span_of(array), array.ndim() > 0 ? static_cast<std::int64_t>(array.shape(0)) : 1};
}

/// A real field's coefficients, or None for a field that is zero.
using OptionalAlm = std::optional<Contiguous<const Complex>>;
using TebAlms = std::array<OptionalAlm, 3>;

AlmView view_of(const OptionalAlm& alm);
Teb<AlmView> view_of(const TebAlms& teb);
/// alms: (3, coefficient), or (1, coefficient) for T alone.
Teb<AlmRef> rows_of(const Contiguous<Complex>& alms);

/// Hands the values over to numpy, without a copy.
template <class Values>
nb::object to_numpy(Values values, const std::vector<std::int64_t>& shape) {
  auto owned = std::make_unique<Values>(std::move(values));
  auto* data = owned->data();
  const nb::capsule owner(owned.get(),
                          [](void* pointer) noexcept { delete static_cast<Values*>(pointer); });
  static_cast<void>(owned.release());
  const std::vector<std::size_t> extents(shape.begin(), shape.end());
  using Array = nb::ndarray<nb::numpy, std::remove_pointer_t<decltype(data)>>;
  return nb::cast(Array(data, extents.size(), extents.data(), owner));
}

}  // namespace spinlens::python
