#pragma once

#include <functional>

#include "lensing/fields/sky_power.hpp"

namespace spinlens {

/// Computes some coefficients by a quadrature on these rings.
using Integral = std::function<void(const Rings& rings, const Teb<AlmOut>& result)>;

/// `result` was integrated on the rings of `degree`. This repeats the integral on ever finer rings
/// until two agree within alm_epsilon, and leaves `result` as it is if the first two do.
/// `sky` has the fields that are integrated. Throws std::invalid_argument if no grid will do.
void refine(int degree, const Integral& integral, const SkyPower& sky, const LensOptions& options,
            const Teb<AlmOut>& result);

}  // namespace spinlens
