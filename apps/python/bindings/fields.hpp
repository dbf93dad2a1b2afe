#pragma once

#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include <utility>
#include <vector>

#include <spinlens/core/fields.hpp>

#include "arrays.hpp"
#include "released.hpp"

namespace spinlens::python {

/// Real fields: their spins, and the coefficients of each component.
template <class T>
using FieldArrays = std::pair<std::vector<int>, std::vector<std::optional<Contiguous<T>>>>;

template <class T>
RealFields<AlmSpan<T>> argument_of(const FieldArrays<T>& arrays) {
  std::size_t next = 0;
  const auto take = [&] {
    const auto& array = arrays.second.at(next++);
    return array ? AlmSpan<T>(span_of(*array)) : AlmSpan<T>();
  };
  RealFields<AlmSpan<T>> fields(std::span<const RealField<AlmSpan<T>>>{});
  for (const int spin : arrays.first) {
    fields.list.push_back({spin, take(), spin != 0 ? take() : AlmSpan<T>()});
  }
  return fields;
}

template <class T>
View2<T> argument_of(const Contiguous<T>& maps) {
  return maps_of(maps);
}

using FieldsIn = FieldArrays<const Complex>;
using FieldsOut = FieldArrays<Complex>;
using MapsIn = Contiguous<const double>;
using MapsOut = Contiguous<double>;

/// Binds an operator's method as (input, output, threads).
template <class In, class Out, class Operator, class Method>
void bind_method(nb::class_<Operator>& type, const char* name, Method method) {
  type.def(name, [method](const Operator& self, const In& in, const Out& out, int threads) {
    run_released(threads, [&](const Execution& execution) {
      (self.*method)(argument_of(in), argument_of(out), execution);
    });
  });
}

}  // namespace spinlens::python
