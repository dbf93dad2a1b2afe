#pragma once

#include <optional>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// The user's own lensed spectra, of a sky without a band limit.
struct TheoryFile {
  std::string name;
  Spectra lensed;
};

/// The mean square deflection up to which fourth order is known to be ample: 16 times the real one.
inline constexpr double kStrongDeflection = 1e-5;

/// Of the skies that the settings draw, in square radians.
double mean_square_deflection(const Settings& settings);

/// The mean lensed spectra, up to lmax, of the band-limited skies that the settings draw.
/// `correlated_share` is the share of realizations whose CMB and phi come from one sky.
/// Adds to `notes` what was assumed.
Spectra expected_lensed_spectra(const Settings& settings, double correlated_share,
                                const std::optional<TheoryFile>& file,
                                std::vector<std::string>& notes, const Execution& execution);

/// The lensed spectra of the same model without a band limit, tensors included.
Spectra full_theory(const Settings& settings, const Execution& execution);

}  // namespace spinlens
