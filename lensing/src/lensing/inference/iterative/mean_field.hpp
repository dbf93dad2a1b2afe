#pragma once

#include "lensing/inference/iterative/footprint.hpp"
#include "lensing/inference/iterative/survey.hpp"

namespace spinlens {

/// The mean of WienerSky::gradient for skies without lensing, from this many solves. `footprint` is
/// 1 where T is observed, and is null for a survey without T.
Alm mean_field(const Survey& survey, const FootprintWindow* footprint, int draws,
               std::uint64_t seed, const Execution& execution);

}  // namespace spinlens
