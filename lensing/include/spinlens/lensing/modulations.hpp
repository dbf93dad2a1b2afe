#pragma once

#include <span>
#include <string_view>

#include <spinlens/core/view.hpp>

namespace spinlens {

/// A Gaussian field that is correlated with no other, and changes the lensed sky pixel by pixel.
struct Modulation {
  /// What Sky, SkyModel and a config's `spectra` call it. Its coefficients are the product
  /// NAME_alm.
  std::string_view name;
  std::string_view symbol;
  /// "rad" or "1"
  std::string_view unit;
  /// What it is, and what it does to the sky.
  std::string_view quantity, effect;
  /// The number of its stream of random numbers, which is frozen. See docs/draws.md.
  int stream;
  /// The relative change of the maps for each unit of the field, where that is small.
  double gain;
  /// Changes T, or T, Q and U. maps: (component, pixel). field: (1, pixel)
  void (*apply)(View2<double> maps, View2<const double> field);
};

/// Every modulation, in the order in which they are applied: "rotation", which multiplies Q + iU by
/// exp(2 i alpha), and "screening", which multiplies T, Q and U by exp(-tau).
std::span<const Modulation> modulations();

/// Throws std::invalid_argument if there is none of this name.
const Modulation& modulation_named(std::string_view name);

}  // namespace spinlens
