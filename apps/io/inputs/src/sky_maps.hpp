#pragma once

#include <optional>
#include <string>

#include "formats/fits_map.hpp"
#include "inputs/sky_file.hpp"

/// Maps that must cover the full sky. Failures throw std::invalid_argument.
namespace spinlens::inputs {

/// Sets the layout's grid and lmax. Returns why it cannot, in words that go on from the map's name.
std::optional<std::string> place_on_full_sky(const config::MapLayout& found, SkyLayout& layout);

/// 3 for T, Q and U, which must have that order and one unit, or 1 for T alone.
int stokes_count(const config::FitsMap& map);
inline bool has_iau_sign(const config::FitsMap& map) {
  return map.is_iau().value_or(map.has_stokes_axis());
}

SkyLayout layout_of_maps(const config::FitsMap& map, SkyContent content);

/// The file's first maps, with HEALPix's sign of U.
Buffer<double> read_stokes(const config::FitsMap& map, int fields, const Execution& execution);

}  // namespace spinlens::inputs
