#pragma once

#include <spinlens/lensing/model.hpp>

namespace spinlens {

/// The built-in spectra serve as a model up to here, and are then continued as power laws. The
/// automatic buffer follows from this, so it must never change.
inline constexpr int kLastModelDegree = 10200;

/// Cuts spectra at `reach`, or continues TT, EE and PP to there with the shapes of the built-in
/// ones. The others are padded with zeros.
Spectra continued_spectra(Spectra cl, int reach);

}  // namespace spinlens
