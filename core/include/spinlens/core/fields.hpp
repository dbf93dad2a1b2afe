#pragma once

#include <initializer_list>
#include <ranges>
#include <vector>

#include <spinlens/core/precision.hpp>

namespace spinlens {

/// The coefficients of a real field. A field of spin 0 is one real map, whose coefficients are
/// `gradient`. A field of spin s > 0 is two real maps: the real and imaginary parts of -sum
/// (gradient + i curl) sY_lm.
template <class Field>
struct RealField {
  int spin = 0;
  Field gradient;
  Field curl;

  template <std::constructible_from<const Field&> Other>
  operator RealField<Other>() const {
    return {spin, gradient, curl};
  }
};

/// The fields that one call transforms together, in a single pass over the Wigner matrices. Their
/// maps are stored in the same order, with one row for spin 0 and two rows for any other spin.
template <class Field>
struct RealFields {
  RealFields(std::initializer_list<RealField<Field>> fields) : list(fields) {}
  /// From a vector or a span of fields.
  template <std::ranges::range Fields>
  RealFields(const Fields& fields) : list(fields.begin(), fields.end()) {}
  template <class Other>
  RealFields(const RealFields<Other>& fields) : RealFields(fields.list) {}
  /// The fields of the maps T, Q and U, or of T alone if e and b are both empty.
  template <class Other = Field>
  RealFields(const Teb<Other>& teb) : list{{0, teb.t}} {
    if (!teb.e.empty() || !teb.b.empty()) list.push_back({2, teb.e, teb.b});
  }

  std::vector<RealField<Field>> list;
};

}  // namespace spinlens
