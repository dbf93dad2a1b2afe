#pragma once

#include <spinlens/lensing/settings.hpp>

namespace spinlens::validate {

/// The part of the sky that a reconstruction uses.
struct Footprint {
  double share = 1;
  /// The share of the response that its edges and holes may take.
  double tolerance = 0;
};

/// Of a reconstruction from observed_map.
Footprint measure_footprint(const Settings& settings, const Execution& execution);

}  // namespace spinlens::validate
