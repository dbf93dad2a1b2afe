#pragma once

#include <string>
#include <string_view>

#include <spinlens/lensing/spectra.hpp>

#include "formats/diagnostics.hpp"

namespace spinlens::config {

/// Holds raw C_l against Planck's, whatever they were read from. Spectra of Planck's shape but for
/// a known slip get a warning, which ends in `advice`. Those that resemble no CMB get none.
Diagnostics check_spectra(const Spectra& cl, const std::string& name, std::string_view advice);

/// The spectra in muK^2, if they have Planck's shape in a known unit. Otherwise as they are.
Spectra in_microkelvin(Spectra cl);

}  // namespace spinlens::config
