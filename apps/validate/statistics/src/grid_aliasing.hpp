#pragma once

#include <array>
#include <vector>

#include <spinlens/lensing/settings.hpp>

#include "inputs/sky_file.hpp"

namespace spinlens::validate {

/// A multipole whose power a grid changes by more than this share cannot be judged.
inline constexpr double kMostAliasing = 0.01;

/// The share by which analysing a lensed map on this grid changes TT, EE and BB, for each l up to
/// `lmax`. It is measured in narrow bins, on one Gaussian sky with the settings' lensed spectra.
std::array<std::vector<double>, 3> grid_aliasing(const Settings& settings,
                                                 const inputs::SkyLayout& layout, int lmax,
                                                 const Execution& execution);

}  // namespace spinlens::validate
