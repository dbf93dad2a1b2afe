#pragma once

#include <vector>

#include "lensing/inference/legs.hpp"

// docs/reconstruction.md has the formulas. Each result runs from L = 0 to lmax_phi.
namespace spinlens {

using PotentialSpectra = Potentials<std::vector<double>>;

/// One over the response, or zero where there is none. `raised` and `lowered` are the spectra of
/// the sky with its derivatives of a higher and of a lower spin, which differ only if it is lensed.
PotentialSpectra estimator_norm(const Legs& legs, const Spectra& raised, const Spectra& lowered,
                                const Execution& execution);

/// The power of the normalized estimates for a Gaussian sky with the spectra `data`.
PotentialSpectra estimator_n0(const Legs& legs, const PotentialSpectra& norm, const Spectra& data,
                              const Execution& execution);

}  // namespace spinlens
