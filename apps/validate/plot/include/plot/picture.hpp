#pragma once

#include <optional>
#include <string>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/grid.hpp>
#include <spinlens/lensing/products.hpp>

#include "storage/names.hpp"

namespace spinlens::plot {

/// What a picture shows.
struct SkyMaps {
  /// Letters, digits and plain punctuation: the font has nothing else.
  std::string title;
  Grid grid;
  Product product = Product::lensed_map;
  /// (field, pixel)
  Array maps;
  /// lensed_map minus unlensed_map. Without values where there is none.
  Array difference;

  /// Sets `difference`, in the memory of `unlensed`.
  void subtract(Array unlensed);
};

/// Reads `product`, or else the first map that is there of lensed_map, observed_map, unlensed_map
/// and the rest. Absent if no product was named and the realization has no map.
/// Throws std::invalid_argument for a damaged file, or a product that is no map or is not there.
std::optional<SkyMaps> read_maps(const storage::Location& location,
                                 std::optional<Product> product = std::nullopt);

/// The bytes of a PNG file with a column for each field: the full sky, the difference, and a
/// zoomed patch of both.
std::string draw_png(const SkyMaps& sky, const Execution& execution = {});

/// The least of 1, 2 and 5 times a power of ten that is not below a positive value.
double round_up_nicely(double value);

}  // namespace spinlens::plot
