#pragma once

#include <initializer_list>
#include <span>
#include <vector>

#include <spinlens/core/alm.hpp>

namespace spinlens {

/// With spin 0, one real map whose coefficients are `gradient`. With a spin s > 0, two: the real
/// and imaginary parts of -sum (gradient + i curl) sY_lm.
template <class Field>
struct RealField {
  int spin = 0;
  Field gradient;
  Field curl;
};

/// The fields of one call, which share one pass over the Wigner matrices. Their maps follow one
/// another, with one row for each scalar and two for each other spin.
template <class Field>
struct RealFields {
  RealFields(std::initializer_list<RealField<Field>> fields) : list(fields) {}
  RealFields(std::span<const RealField<Field>> fields) : list(fields.begin(), fields.end()) {}
  /// T, Q and U, or T alone if e and b are both empty.
  RealFields(const Teb<Field>& teb) : list{{0, teb.t}} {
    if (!teb.e.empty() || !teb.b.empty()) list.push_back({2, teb.e, teb.b});
  }

  std::vector<RealField<Field>> list;
};

}  // namespace spinlens
