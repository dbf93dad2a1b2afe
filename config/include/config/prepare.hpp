#pragma once

#include <string>
#include <vector>

#include <spinlens/lensing/settings.hpp>

#include "config/load.hpp"

namespace spinlens::config {

/// A campaign's settings, and what to tell the user. The lines carry no "note:" or "warning:".
struct Prepared {
  /// model.unlensed is all that the source holds, unclipped, which may reach far past L.
  Settings settings;
  /// What was assumed: the detected format, padding, a clipped covariance.
  std::vector<std::string> notes;
  /// What is probably not meant: a coarse grid, unequal or split N1 pairs, a key with no effect.
  std::vector<std::string> warnings;
};

/// Reads the tables of spectra, tensors, curl and beam, and checks them against the config.
/// Given a_lm and maps are not opened. Throws Error.
Prepared prepare(const Config& config);

/// Warnings that concern several variants, such as different instruments with one noise seed.
std::vector<std::string> variant_warnings(const ConfigSet& configs);

/// input.kappa_window from l = 0 to `lmax`, or all ones where there is none.
/// Throws Error if the table ends early, or cannot be divided by.
std::vector<double> read_kappa_window(const Config& config, int lmax);

}  // namespace spinlens::config
