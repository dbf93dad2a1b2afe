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
template <class Array>
using FieldArrays = std::pair<std::vector<int>, std::vector<std::optional<Array>>>;

template <class Array>
auto argument_of(const FieldArrays<Array>& arrays) {
  using View = decltype(view_of(arrays.second[0]));
  std::size_t next = 0;
  const auto take = [&] { return view_of(arrays.second.at(next++)); };
  RealFields<View> fields(std::vector<RealField<View>>{});
  for (const int spin : arrays.first)
    fields.list.push_back({spin, take(), spin != 0 ? take() : View()});
  return fields;
}

template <class... Arrays>
auto argument_of(const std::variant<Arrays...>& maps) {
  return maps_of(maps);
}

using FieldsIn = FieldArrays<EitherArray<const Complex>>;
using FieldsOut = FieldArrays<EitherArray<Complex>>;
using ArrayIn = EitherArray<const double>;
using ArrayOut = EitherArray<double>;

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
