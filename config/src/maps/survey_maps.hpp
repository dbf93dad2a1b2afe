#pragma once

#include <memory>
#include <optional>
#include <vector>

#include <spinlens/core/mask.hpp>

#include "config/prepare.hpp"

// The masks, depth maps and hits maps of a config, on its grid. Each reader adds to the
// diagnostics and the reading memory of `result`, and throws std::invalid_argument.
namespace spinlens::config {

/// The pixels that every file of grid.mask keeps.
std::shared_ptr<const Mask> read_mask(const Config& config, Prepared& result);

/// A value for each pixel of `grid`, which is that of result.settings.
std::vector<double> read_depth_map(const Config& config, const Geometry& grid, Prepared& result);
std::vector<double> read_hits_map(const Config& config, const Geometry& grid, Prepared& result);

/// grid.frame, or else the frame that the masks, the depth maps, the hits maps and the boost name,
/// or else equatorial for a grid whose maps have a WCS. It reads the headers of those files.
/// Throws Error if they name several, or if the boost names another than grid.frame.
std::optional<Frame> grid_frame(const Config& config, Diagnostics& diagnostics);

}  // namespace spinlens::config
