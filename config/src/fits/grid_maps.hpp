#pragma once

#include <memory>
#include <vector>

#include <spinlens/core/mask.hpp>

#include "config/config.hpp"
#include "config/diagnostics.hpp"

// The maps that lie on a config's own grid. Each comes from a FITS file, or from an array in the
// grid's ordering. Failures throw std::invalid_argument.
namespace spinlens::config {

/// grid.mask, for the config's HEALPix grid.
std::shared_ptr<const Mask> read_mask(const Config& config, Diagnostics& diagnostics);

/// instrument.depth_map, with a value for each pixel of `grid`. The values are not checked.
std::vector<double> read_depth_map(const Config& config, const Geometry& grid,
                                   Diagnostics& diagnostics);

}  // namespace spinlens::config
