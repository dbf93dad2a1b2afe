#pragma once

#include <optional>
#include <string>

#include "formats/fits_map.hpp"
#include "inputs/sky_file.hpp"

/// Maps that must cover the full sky. Failures throw std::invalid_argument.
namespace spinlens::inputs {

/// Sets the layout's grid and lmax. Returns why it cannot, in words that go on from the map's name.
std::optional<std::string> place_on_full_sky(const config::MapLayout& found, SkyLayout& layout);

SkyLayout layout_of_maps(const config::FitsMap& map, SkyContent content);

/// The file's first maps, with HEALPix's sign of U.
Buffer<double> read_stokes(const config::FitsMap& map, int fields, const Execution& execution);

}  // namespace spinlens::inputs
