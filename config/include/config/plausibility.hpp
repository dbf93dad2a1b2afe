#pragma once

#include <optional>
#include <string>
#include <vector>

#include <spinlens/core/precision.hpp>

#include "formats/units.hpp"

/// A field of the wrong kind or in the wrong unit gives a map that looks right, so its power is
/// held against the Planck 2018 sky's. Files and arrays get the same checks. Each returns what is
/// probably wrong, in words that go on from the input's name, and looks at a sample of the orders m
/// alone.
namespace spinlens::config {

/// Above this degree, noise and nonlinear growth change a right potential's shape.
inline constexpr int kLastShapeDegree = 1023;

/// What an input that deflects the sky is meant to hold.
enum class LensField {
  potential,
  deflection,   ///< sqrt(l (l + 1)) phi_lm
  convergence,  ///< l (l + 1) phi_lm / 2
  curl,
};

/// `potential` is what became of an input that was taken to hold `meant`. It counts up to `lmax`.
std::optional<std::string> potential_slip(AlmIn potential, int lmax, LensField meant);
/// The same for the potential's raw C_l.
std::optional<std::string> potential_slip(const std::vector<double>& cl, LensField meant);

/// Whether the power up to `lmax` speaks against `unit`. The CMB is already in muK.
std::optional<std::string> cmb_unit_slip(const Teb<AlmView>& cmb, int lmax, CmbUnit unit);

/// Whether B, in muK, has about the power that lensing gives.
bool looks_lensed(AlmIn b, int lmax);

}  // namespace spinlens::config
