#pragma once

#include "core/plan/stencil.hpp"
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
/// A Gaussian deflection of that rms never goes as far as this.
inline constexpr double kUsualLargestDeflection = 1e-2;

/// The accuracy of some tables, and the spectrum that it holds for. None is the worst one.
struct TableAccuracy {
  double epsilon = 0;
  DegreePower power;

  bool operator==(const TableAccuracy&) const = default;
};

/// The usual accuracy if it keeps fields of each of these powers within `epsilon`, and otherwise
/// the worst case's.
TableAccuracy accuracy_for(std::initializer_list<const DegreePower*> fields, DegreePower usual,
                           double epsilon, Sampling sampling);

}  // namespace spinlens
