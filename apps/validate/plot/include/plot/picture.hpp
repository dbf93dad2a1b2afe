#pragma once

#include <optional>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/geometry.hpp>
#include <spinlens/lensing/products.hpp>

#include "storage/names.hpp"

namespace spinlens::plot {

/// What a picture shows. The font has letters, digits and plain punctuation, and nothing else.
struct SkyMaps {
  std::string title;
  Geometry grid;
  std::optional<Frame> frame;
  /// The name of the product, the names of its fields, and their unit.
  std::string name = "lensed_map";
  std::vector<std::string> fields{"T", "Q", "U"};
  std::string unit = "uK";
  /// For maps that are not stored as they are drawn, a sentence that says how they were made.
  std::string origin;
  /// A sentence that says why the maps may mislead, if they may.
  std::string warning;
  /// (field, pixel)
  Array maps;
  /// The lensed maps minus the unlensed ones. It has no values if either is missing.
  Array difference;
  /// Whether there is detail for a close-up to show.
  bool has_small_scales = true;

  /// Sets `difference`, in the memory of `unlensed`.
  void subtract(Array unlensed);
};

struct Choice {
  /// The name of maps, of one of their parts, or of a_lm. The default is the first that is stored
  /// of lensed_map, observed_map and the other maps.
  std::optional<std::string> product;
  /// Whether E and B take the place of Q and U.
  bool e_and_b = false;
};

/// Reads the chosen maps, or makes them from what is stored. The result is absent if no product was
/// named and the realization has no map. Throws std::invalid_argument for a damaged file, for a
/// product that is missing or is a spectrum, and for E and B that the stored products do not fix.
std::optional<SkyMaps> read_maps(const storage::Location& location, const Choice& choice = {},
                                 const Execution& execution = {});

/// The bytes of a PNG file that shows each field and its difference, whole and in a close-up.
std::string draw_png(const SkyMaps& sky, const Execution& execution = {});

/// The least of 1, 2 and 5 times a power of ten that is not below a positive value.
double round_up_nicely(double value);
/// The multiples of `step` from `low` to `high`, for the ticks of an axis.
std::vector<double> multiples_within(double step, double low, double high);

}  // namespace spinlens::plot
