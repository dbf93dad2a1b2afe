#pragma once

#include "core/plan/table_plan.hpp"
#include "lensing/fields/sky_power.hpp"

// Most skies are much like ours: they have little power near the band limit, and are deflected by
// a few arcminutes. Tables are planned for such a sky wherever that keeps the promise of epsilon,
// and otherwise for the worst case. With only two plans, a campaign's skies share theirs, and T
// usually has the same bits with and without polarization.
namespace spinlens {

/// Spectra a little bluer than Planck's, of T or Q + iU and of d. Their scale is arbitrary.
DegreePower usual_cmb_power(int lmax);
DegreePower usual_deflection_power(int lmax);

/// In radians. Planck's sky has 8e-4.
inline constexpr double kUsualRmsDeflection = 1e-3;

/// Narrows the plan to the `usual` spectrum, if that keeps fields of each of these powers within
/// its epsilon.
void follow_spectrum(TablePlan& plan, DegreePower usual,
                     std::initializer_list<const DegreePower*> fields);

}  // namespace spinlens
