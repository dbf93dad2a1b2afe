#pragma once

#include <string_view>

#include <spinlens/core/alm.hpp>

#include "config/config.hpp"
#include "file_diagnostics.hpp"

// A field in the wrong unit gives a map that looks right, so its power is held against Planck's.

namespace spinlens::inputs {

double microkelvin_per(config::CmbUnit unit);

/// Warns if the file's own unit, or else the power up to `lmax`, speaks against `unit`.
/// The CMB is already in muK.
void check_cmb_unit(const Teb<AlmView>& cmb, int lmax, config::CmbUnit unit,
                    std::string_view file_unit, FileDiagnostics& diagnostics);

/// Warns of a potential that deflects far more than ours, as a convergence taken for one does.
void check_deflection(AlmView potential, int lmax, FileDiagnostics& diagnostics);

}  // namespace spinlens::inputs
