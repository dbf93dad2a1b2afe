#pragma once

#include <optional>

#include "config/config.hpp"
#include "formats/diagnostics.hpp"

namespace spinlens::config {

/// grid.frame, or else the frame that the masks, the depth maps, the hits maps and the boost name,
/// or else equatorial for a grid whose maps have a WCS. It reads the headers of those files.
/// Throws Error if they name several, or if the boost names another than grid.frame.
std::optional<Frame> grid_frame(const Config& config, Diagnostics& diagnostics);

}  // namespace spinlens::config
