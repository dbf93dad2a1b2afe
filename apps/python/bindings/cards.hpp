#pragma once

#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/variant.h>

#include <map>
#include <string>
#include <vector>

#include <spinlens/core/geometry.hpp>

namespace spinlens::python {

/// FITS cards, as a dict holds them.
using CardsByKey = std::map<std::string, decltype(Card::value)>;

inline std::vector<Card> cards_of(const CardsByKey& by_key) {
  std::vector<Card> cards;
  for (const auto& [key, value] : by_key) cards.push_back({key, value});
  return cards;
}

}  // namespace spinlens::python
