#pragma once

#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/variant.h>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <spinlens/core/device.hpp>
#include <spinlens/core/precision.hpp>
#include <spinlens/core/view.hpp>

#include "module.hpp"

namespace spinlens::python {

/// An argument that is used in place.
template <class T>
using Contiguous = nb::ndarray<T, nb::c_contig, nb::device::cpu>;

/// One that may also lie on the GPU. The package passes such only to the calls that take them.
template <class T>
using Anywhere = nb::ndarray<T, nb::c_contig>;

template <class T, class... Constraints>
std::span<T> span_of(const nb::ndarray<T, Constraints...>& array) {
  return {array.data(), array.size()};
}

/// An array of `T`, or of the same numbers in single precision.
template <class T>
using EitherArray = std::variant<
    Anywhere<T>,
    Anywhere<
        ConstLike<T, std::conditional_t<std::is_floating_point_v<T>, float, std::complex<float>>>>>;

/// The first axis counts the maps.
template <class T, class... Constraints>
View2<T> maps_of(const nb::ndarray<T, Constraints...>& array) {
  return {span_of(array), array.ndim() > 0 ? static_cast<std::int64_t>(array.shape(0)) : 1};
}
template <class T, class Single>
AnyMaps<T> maps_of(const std::variant<Anywhere<T>, Single>& array) {
  return std::visit([](const auto& own) { return AnyMaps<T>(maps_of(own)); }, array);
}

/// A real field's coefficients, or None for a field that is zero.
template <class T>
using OptionalArray = std::optional<EitherArray<T>>;
using OptionalAlm = OptionalArray<const Complex>;
using TebAlms = std::array<OptionalAlm, 3>;

template <class T, class Single>
AnyAlm<T> view_of(const std::optional<std::variant<Anywhere<T>, Single>>& alm) {
  if (!alm) return {};
  return std::visit([](const auto& own) { return AnyAlm<T>(AlmSpan(span_of(own))); }, *alm);
}

template <class Array>
auto teb_of(const std::array<Array, 3>& teb) {
  return Teb<decltype(view_of(teb[0]))>{view_of(teb[0]), view_of(teb[1]), view_of(teb[2])};
}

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
