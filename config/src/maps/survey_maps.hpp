#pragma once

#include <memory>
#include <vector>

#include <spinlens/core/mask.hpp>

#include "config/prepare.hpp"

// The masks, depth maps and hits maps of a config, on its grid. Each function adds to the
// diagnostics and the reading memory of `result`, and throws std::invalid_argument.
namespace spinlens::config {

/// The pixels that every file of grid.mask keeps.
std::shared_ptr<const Mask> read_mask(const Config& config, Prepared& result);

/// A value for each pixel of `grid`, which is that of result.settings.
std::vector<double> read_depth_map(const Config& config, const Geometry& grid, Prepared& result);
std::vector<double> read_hits_map(const Config& config, const Geometry& grid, Prepared& result);

}  // namespace spinlens::config
