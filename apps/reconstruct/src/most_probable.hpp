#pragma once

#include <spinlens/lensing/model_estimator.hpp>

#include "reconstruct/measurement.hpp"
#include "simulations.hpp"

namespace spinlens::reconstruct {

/// The iterative estimate of the request's data, as the campaign makes those of its own skies.
MostProbable most_probable(const Request& request, const Simulations& simulations,
                           ModelEstimator& estimator, const Execution& execution);

}  // namespace spinlens::reconstruct
